#include "control/answer.h"
#include "control/describe.h"
#include "control/stream.h"

static void describe_process(struct buffer *out, const char *name, const struct task *task,
                             pid_t pid)
{
    json_writer_text(out, "event", name);
    json_writer_nonzero(out, "pid", pid);
    json_writer_text(out, "role", task_role_name(task->role));
}

static void describe_event(struct client *client, const struct event *event)
{
    struct buffer *out = &client->out;
    switch (event->kind) {
    case EVENT_ADDED:
        json_writer_text(out, "event", "added");
        break;
    case EVENT_REMOVED:
        json_writer_text(out, "event", "removed");
        break;
    case EVENT_RELOADED:
        json_writer_text(out, "event", "reloaded");
        break;
    case EVENT_STATE:
        json_writer_text(out, "event", "state");
        json_writer_text(out, "state", member_state_name(event->state));
        json_writer_text(out, "previous", member_state_name(event->previous));
        break;
    case EVENT_SPAWNED:
        describe_process(out, "spawned", event->task, event->task->pid);
        break;
    case EVENT_SIGNALLED:
        describe_process(out, "signalled", event->task, event->task->pid);
        json_writer_number(out, "signal", event->signal);
        break;
    case EVENT_EXITED:
        describe_process(out, "exited", event->task, event->pid);
        describe_exit(out, event->task->status);
        break;
    case EVENT_FAULT:
        json_writer_text(out, "event", "error");
        describe_fault(client, event->fault);
        if (event->fault->final)
            json_writer_flag(out, "final", true);
        break;
    }
}

static void forward(struct stream *stream, const struct event *event)
{
    if (!stream_admit(stream->pending.client, &stream->lost))
        return;
    struct client *client = stream->pending.client;
    json_writer_object(&client->out, NULL);
    json_writer_text(&client->out, "path",
                     event->kind == EVENT_FAULT ? event->fault->path : event->member->spec->path);
    describe_event(client, event);
    json_writer_number(&client->out, "time_ms", wall_clock_now() / MILLISECOND);
    json_writer_object_end(&client->out);
    stream_send(stream->pending.client);
}

static bool follow_events(struct client *client, struct member *top, uint64_t lost)
{
    struct stream *stream = stream_begin(client, &command_events, top, sizeof *stream);
    if (!stream)
        return false;
    stream->notify = forward;
    stream->lost = lost;
    return true;
}

static void run_events(const struct call *call)
{
    if (follow_events(call->client, call->member, 0))
        json_writer_line_end(answer_begin(call->client, true));
}

static bool resume_events(struct client *client, const json_t *saved)
{
    struct member *top = stream_saved_top(client, saved);
    return top && follow_events(client, top, stream_saved_lost(saved));
}

const struct command command_events = {
    .name = "events",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_events,
    .release = stream_release,
    .caught_up = stream_caught_up,
    .save = stream_save,
    .resume = resume_events,
};

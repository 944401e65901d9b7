/* Relays bytes between a client and a run that has `tty` or `stdin = open`. */
#include "control/answer.h"
#include "control/stream.h"
#include "core/status.h"
#include "output/log.h"
#include "protocol/values.h"
#include "protocol/words.h"

#include <errno.h>
#include <limits.h>
#include <sys/wait.h>

struct attachment {
    struct stream stream;
    struct log_byte_follower follower;
};

static void forward(struct log_byte_follower *follower, const char *bytes, size_t size)
{
    struct stream *stream = &CONTAINER_OF(follower, struct attachment, follower)->stream;
    struct buffer *out = &stream->pending.client->out;
    if (!stream_admit(stream->pending.client, &stream->lost))
        return;
    json_writer_object(out, NULL);
    json_writer_binary(out, "output", bytes, size);
    json_writer_object_end(out);
    stream_send(stream->pending.client);
}

/* Sends the last item. `message` reads on from the path. */
static void finish(struct stream *stream, const char *reason, const char *message)
{
    struct client *client = stream->pending.client;
    stream_caught_up(&stream->pending);
    json_writer_object(&client->out, NULL);
    json_writer_text(&client->out, "end", reason);
    json_writer_text(&client->out, "message", message);
    json_writer_line_end(&client->out);
    client->closing = true;
    pending_end(&stream->pending);
}

static void on_event(struct stream *stream, const struct event *event)
{
    if (event->kind != EVENT_EXITED || event->task->role != TASK_MAIN)
        return;
    struct error how;
    int status = event->task->status;
    if (WIFSIGNALED(status))
        error_set(&how, "was ended by signal %d", WTERMSIG(status));
    else
        error_set(&how, "has exited with status %d", WEXITSTATUS(status));
    finish(stream, "exited", how.message);
}

static bool begin(struct client *client, struct member *member, uint64_t lost)
{
    struct attachment *attachment =
        stream_begin(client, &command_attach, member, sizeof *attachment);
    if (!attachment)
        return false;
    attachment->stream.lost = lost;
    attachment->stream.notify = on_event;
    attachment->follower = (struct log_byte_follower){
        .path = attachment->stream.path,
        .terminal_only = member->spec->process->tty,
        .bytes = forward,
    };
    log_follow_bytes(client->control->daemon.output, &attachment->follower);
    return true;
}

static bool check_call(const struct call *call)
{
    struct client *client = call->client;
    struct control_host *host = call->control->daemon.host;
    const struct spec_node *node = call->member->spec;
    if (client->is_restricted)
        return answer_refuse(
            client, REFUSAL_PERMISSION_DENIED,
            "permission denied: this connection is restricted, and may not attach");
    if (node->kind == SPEC_SCOPE)
        return answer_refuse(client, REFUSAL_NOT_ATTACHABLE,
                             "%s is a scope: attach to one of its services or jobs", node->path);
    if (!spec_is_attachable(node))
        return answer_refuse(client, REFUSAL_NOT_ATTACHABLE,
                             "%s takes no input: it needs \"tty = yes\" or \"stdin = open\"",
                             node->path);
    /* First, since a new process may ask before its spawn has been answered. */
    const struct task *caller = host->task_of(host, client->peer.pid);
    if (caller && caller->member == call->member && caller->role == TASK_MAIN)
        return answer_refuse(client, REFUSAL_NOT_ATTACHABLE,
                             "%s cannot attach to itself: its output would go round for ever",
                             node->path);
    if (!member_pid(call->member))
        return answer_refuse(client, fault_code_name(FAULT_NOT_RUNNING), "%s is not running",
                             node->path);
    return true;
}

static void run_attach(const struct call *call)
{
    if (!check_call(call) || !begin(call->client, call->member, 0))
        return;
    struct buffer recent = {0};
    log_recent_bytes(call->control->daemon.host->log_of(call->member), call->lines, &recent);
    struct buffer *out = answer_begin(call->client, true);
    json_writer_text(out, "path", call->member->spec->path);
    json_writer_flag(out, "tty", call->member->spec->process->tty);
    json_writer_binary(out, "output", buffer_text(&recent), recent.length);
    json_writer_line_end(out);
    out->failed |= recent.failed;
    buffer_free(&recent);
}

/* Returns why it could not be passed on, or NULL. */
static const char *pass_input(const struct stream *stream, const json_t *input)
{
    struct buffer bytes = {0};
    const struct control_host *host = stream->pending.client->control->daemon.host;
    int cause = bytes_add_from_json(&bytes, input)
                    ? host->write_input(stream->top, buffer_text(&bytes), bytes.length)
                : bytes.failed ? ENOBUFS
                               : EINVAL;
    buffer_free(&bytes);
    return cause == EINVAL  ? "was sent input that is neither a string nor a list of bytes"
           : cause == EPIPE ? "has closed its stdin"
           : cause          ? "has left too much input unread, so the rest is not passed on"
                            : NULL;
}

static void on_input(struct pending *pending, const json_t *line)
{
    struct stream *stream = CONTAINER_OF(pending, struct stream, pending);
    json_int_t rows = number_at(line, "rows"), columns = number_at(line, "columns");
    if (rows > 0 && rows <= USHRT_MAX && columns > 0 && columns <= USHRT_MAX)
        pending->client->control->daemon.host->resize_terminal(stream->top, (unsigned short)rows,
                                                               (unsigned short)columns);
    int signal = call_read_signal(json_object_get(line, "signal"));
    if (signal)
        core_signal(stream->top, signal, TARGET_TREE);
    const json_t *input = json_object_get(line, "input");
    const char *failure = input ? pass_input(stream, input) : NULL;
    if (failure)
        finish(stream, "input_failed", failure);
    else if (flag_at(line, "detach"))
        finish(stream, "detached", "runs on");
}

static void release_attach(struct pending *pending)
{
    list_remove(&CONTAINER_OF(pending, struct attachment, stream.pending)->follower.link);
    stream_release(pending);
}

static bool resume_attach(struct client *client, const json_t *saved)
{
    struct member *member = stream_saved_top(client, saved);
    return member && begin(client, member, stream_saved_lost(saved));
}

const struct command command_attach = {
    .name = "attach",
    .required = TAKES_PATH,
    .optional = TAKES_LINES,
    .run = run_attach,
    .release = release_attach,
    .on_input = on_input,
    .caught_up = stream_caught_up,
    .save = stream_save,
    .resume = resume_attach,
};

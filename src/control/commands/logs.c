#include "control/answer.h"
#include "control/describe.h"
#include "control/marks.h"
#include "output/log.h"
#include "protocol/values.h"

struct reader {
    struct stream stream;
    struct log_follower follower;
};

static void forward(struct log_follower *follower, const struct log_line *line)
{
    struct stream *stream = &CONTAINER_OF(follower, struct reader, follower)->stream;
    if (!stream_admit(stream->pending.client, &stream->lost))
        return;
    describe_line(&stream->pending.client->out, line);
    stream_send(stream->pending.client);
}

static bool follow_lines(struct client *client, struct member *top, uint64_t lost, bool marks)
{
    struct reader *reader = stream_begin(client, &command_logs, top, sizeof *reader);
    if (!reader)
        return false;
    reader->stream.lost = lost;
    reader->stream.notify = marks ? marks_follow : NULL;
    reader->follower = (struct log_follower){.path = reader->stream.path, .line = forward};
    log_follow(client->control->daemon.output, &reader->follower);
    return true;
}

static bool describe_recent_lines(const struct call *call)
{
    struct buffer logs = {0};
    size_t count = 0;
    MEMBER_EACH_WITHIN (member, call->member) {
        struct log *log = call->control->daemon.host->log_of(member);
        if (log) {
            buffer_add(&logs, &log, sizeof(struct log *));
            count++;
        }
    }
    struct marks marks;
    marks_begin(&marks, call->client, call->marks ? call->member : NULL);
    bool done = !logs.failed &&
                log_recent((void *)logs.data, count, call->lines, marks_describe_line, &marks);
    marks_end(&marks, call->lines);
    buffer_free(&logs);
    return done;
}

static void run_logs(const struct call *call)
{
    if (call->follow && !follow_lines(call->client, call->member, 0, call->marks))
        return;
    struct buffer *out = answer_begin(call->client, true);
    json_writer_list(out, "lines");
    if (!describe_recent_lines(call))
        out->failed = true;
    json_writer_list_end(out);
    json_writer_line_end(out);
}

static void release_logs(struct pending *pending)
{
    list_remove(&CONTAINER_OF(pending, struct reader, stream.pending)->follower.link);
    stream_release(pending);
}

static json_t *save_logs(const struct pending *pending)
{
    const struct stream *stream = CONTAINER_OF(pending, struct stream, pending);
    return set_or_free(stream_save(pending), "marks", json_boolean(stream->notify));
}

static bool resume_logs(struct client *client, const json_t *saved)
{
    struct member *top = stream_saved_top(client, saved);
    return top && follow_lines(client, top, stream_saved_lost(saved), flag_at(saved, "marks"));
}

const struct command command_logs = {
    .name = "logs",
    .optional = TAKES_PATH | TAKES_LINES | TAKES_FOLLOW | TAKES_MARKS,
    .reads_only = true,
    .run = run_logs,
    .release = release_logs,
    .caught_up = stream_caught_up,
    .save = save_logs,
    .resume = resume_logs,
};

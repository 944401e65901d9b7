#include "base/table.h"
#include "base/text.h"
#include "control/answer.h"
#include "control/describe.h"
#include "control/marks.h"
#include "output/log.h"
#include "protocol/values.h"

#include <string.h>

struct reader {
    struct stream stream;
    struct log_follower follower;
    json_t *paths; /* if there are several; the stream is then the root's */
};

/* NULL stands for all. */
static bool is_wanted(const json_t *paths, const char *path)
{
    for (size_t i = 0; i < json_array_size(paths); i++)
        if (text_is_within(path, json_string_value(json_array_get(paths, i))))
            return true;
    return !paths;
}

static void forward(struct log_follower *follower, const struct log_line *line)
{
    struct reader *reader = CONTAINER_OF(follower, struct reader, follower);
    struct stream *stream = &reader->stream;
    if (!is_wanted(reader->paths, line->path) ||
        !stream_admit(stream->pending.client, &stream->lost))
        return;
    describe_line(&stream->pending.client->out, line);
    stream_send(stream->pending.client);
}

static bool follow_lines(struct client *client, struct member *top, json_t *paths, uint64_t lost,
                         bool marks)
{
    struct reader *reader = stream_begin(client, &command_logs, top, sizeof *reader);
    if (!reader)
        return false;
    reader->paths = json_incref(paths);
    reader->stream.lost = lost;
    reader->stream.notify = marks ? marks_follow : NULL;
    reader->follower = (struct log_follower){.path = reader->stream.path, .line = forward};
    log_follow(client->control->daemon.output, &reader->follower);
    return true;
}

static bool describe_recent_lines(const struct call *call, const json_t *paths)
{
    struct buffer logs = {0};
    size_t count = 0;
    MEMBER_EACH_WITHIN (member, call->member) {
        struct log *log = call->control->daemon.host->log_of(member);
        if (log && is_wanted(paths, member->spec->path)) {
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

static bool shares_one_file(const struct spec_log *log)
{
    return log->out.kind == SINK_FILE && text_equal(log->out.path, log->err.path);
}

/* The log files of the whole tree, by path. */
struct log_files {
    struct table seen, shared;
};

static bool note_file(struct log_files *files, const struct spec_sink *sink)
{
    if (sink->kind != SINK_FILE || table_find_text(&files->shared, sink->path))
        return true;
    struct table *table = table_find_text(&files->seen, sink->path) ? &files->shared : &files->seen;
    return table_add(table, hash_text(sink->path), (void *)sink->path);
}

static bool find_files(struct log_files *files, struct member *root)
{
    MEMBER_EACH_WITHIN (member, root) {
        const struct spec_log *log = member->spec->log;
        if (member->spec->argv && (!note_file(files, &log->out) ||
                                   (!shares_one_file(log) && !note_file(files, &log->err))))
            return false;
    }
    return true;
}

static void describe_file(struct buffer *out, const struct log_files *files,
                          const struct member *member, const struct spec_sink *sink,
                          enum log_stream stream)
{
    if (sink->kind != SINK_FILE)
        return;

    json_writer_object(out, NULL);
    json_writer_text(out, "path", member->spec->path);
    json_writer_text(out, "stream", log_stream_name(stream));
    json_writer_text(out, "file", sink->path);
    json_writer_flag(out, "timestamps", member->spec->log->timestamps);
    json_writer_flag(out, "shared", table_find_text(&files->shared, sink->path));
    json_writer_object_end(out);
}

static void describe_files(const struct call *call, const json_t *paths)
{
    struct buffer *out = &call->client->out;
    struct log_files files = {0};
    if (!find_files(&files, core_root(call->control->daemon.core)))
        out->failed = true;
    json_writer_list(out, "files");
    MEMBER_EACH_WITHIN (member, call->member) {
        const struct spec_log *log = member->spec->log;
        if (!member->spec->argv || !is_wanted(paths, member->spec->path))
            continue;
        bool is_merged = shares_one_file(log);
        describe_file(out, &files, member, &log->out, is_merged ? LOG_MERGED : LOG_STDOUT);
        if (!is_merged)
            describe_file(out, &files, member, &log->err, LOG_STDERR);
    }
    json_writer_list_end(out);
    table_free(&files.seen);
    table_free(&files.shared);
}

static void answer_logs(const struct call *call, json_t *paths)
{
    if (call->follow && !follow_lines(call->client, call->member, paths, 0, call->marks))
        return;
    struct buffer *out = answer_begin(call->client, true);
    json_writer_list(out, "lines");
    if (!describe_recent_lines(call, paths))
        out->failed = true;
    json_writer_list_end(out);
    if (call->files && call->client->may_command)
        describe_files(call, paths);
    json_writer_line_end(out);
}

static void run_logs(const struct call *given)
{
    struct call call = *given;
    bool is_several = call.targets.count > 1;
    for (size_t i = 0; i < call.targets.count; i++)
        is_several &= call.targets.items[i]->parent != NULL;
    if (call.targets.count == 1)
        call.member = call.targets.items[0];
    call.marks &= !is_several;

    json_t *paths = is_several ? json_array() : NULL;
    for (size_t i = 0; paths && i < call.targets.count; i++)
        paths = append_or_free(paths, json_string(call.targets.items[i]->spec->path));
    if (is_several && !paths)
        answer_out_of_memory(call.client);
    else
        answer_logs(&call, paths);
    json_decref(paths);
}

static void release_logs(struct pending *pending)
{
    struct reader *reader = CONTAINER_OF(pending, struct reader, stream.pending);
    list_remove(&reader->follower.link);
    json_decref(reader->paths);
    stream_release(pending);
}

static json_t *save_logs(const struct pending *pending)
{
    const struct reader *reader = CONTAINER_OF(pending, struct reader, stream.pending);
    json_t *saved = set_or_free(stream_save(pending), "marks", json_boolean(reader->stream.notify));
    return reader->paths ? set_or_free(saved, "paths", json_incref(reader->paths)) : saved;
}

static bool resume_logs(struct client *client, const json_t *saved)
{
    struct member *top = stream_saved_top(client, saved);
    return top && follow_lines(client, top, json_object_get(saved, "paths"),
                               stream_saved_lost(saved), flag_at(saved, "marks"));
}

const struct command command_logs = {
    .name = "logs",
    .optional = TAKES_PATHS | TAKES_LINES | TAKES_FOLLOW | TAKES_MARKS | TAKES_FILES,
    .reads_only = true,
    .run = run_logs,
    .release = release_logs,
    .caught_up = stream_caught_up,
    .save = save_logs,
    .resume = resume_logs,
};

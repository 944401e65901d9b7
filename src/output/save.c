#include "output/save.h"

#include "output/internal.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"
#include "spec/layout.h"

#include <stdlib.h>
#include <unistd.h>

static const struct names sink_names =
    NAMES([SINK_TO_STANDARD] = "standard", [SINK_TO_FILE] = "file", [SINK_TO_SYSLOG] = "syslog",
          [SINK_TO_JOURNAL] = "journal");
static const struct names stream_names =
    NAMES([LOG_MERGED] = "merged", [LOG_STDOUT] = "stdout", [LOG_STDERR] = "stderr");
static const char *const route_keys[] = {"stdout", "stderr"};

static const char hex_digits[] = "0123456789abcdef";

/* A JSON string cannot hold every byte, so the awkward ones become %xx. */
static json_t *save_bytes(const char *bytes, size_t size)
{
    struct buffer text = {0};
    for (size_t i = 0; i < size; i++) {
        unsigned char byte = (unsigned char)bytes[i];
        if (byte == '\0' || byte == '%' || byte >= 0x80)
            buffer_add(&text, (char[]){'%', hex_digits[byte >> 4], hex_digits[byte & 15]}, 3);
        else
            buffer_add_char(&text, (char)byte);
    }
    json_t *saved = text.failed ? NULL : json_string(buffer_text(&text));
    buffer_free(&text);
    return saved;
}

static json_t *save_text(const char *text)
{
    return save_bytes(text, text ? strlen(text) : 0);
}

/* NULL, for a missing key, is empty. */
static bool restore_bytes(struct buffer *out, const char *text)
{
    buffer_clear(out);
    for (; text && *text; text++) {
        const char *high = *text == '%' && text[1] ? strchr(hex_digits, text[1]) : NULL;
        const char *low = high && text[2] ? strchr(hex_digits, text[2]) : NULL;
        if (low) {
            buffer_add_char(out, (char)((high - hex_digits) << 4 | (low - hex_digits)));
            text += 2;
        } else {
            buffer_add_char(out, *text);
        }
    }
    return !out->failed;
}

static json_t *save_sink(const struct sink *sink, json_t *descriptors)
{
    int fd = sink->kind == SINK_TO_STANDARD ? -1 : sink->fd_writer.fd;
    return json_pack("{so ss so so so sI sI si sI sI sb sb sb sb sb so}", "name",
                     save_text(sink->name), "kind", names_text(&sink_names, sink->kind), "path",
                     save_text(sink->file.path), "member", save_text(sink->member), "fd",
                     descriptor_save(fd, descriptors), "max_size", (json_int_t)sink->file.max_size,
                     "backups", (json_int_t)sink->file.backups, "mode", sink->file.asked.mode,
                     "uid", (json_int_t)sink->file.asked.user, "gid",
                     (json_int_t)sink->file.asked.group, "rotates", sink->file.rotates, "stale",
                     sink->file.stale, "file_mid_line", sink->file.mid_line, "mid_line",
                     sink->mid_line, "failing", sink->failing && !sink->failure_is_new, "queue",
                     save_bytes(buffer_text(&sink->queue) + sink->sent, sink_queued(sink)));
}

json_t *output_save(struct output *output, json_t *descriptors)
{
    json_t *sinks = json_array();
    LIST_EACH (link, &output->sinks)
        sinks =
            append_or_free(sinks, save_sink(CONTAINER_OF(link, struct sink, link), descriptors));
    return json_pack("{sI sI sI so}", "sequence", (json_int_t)output->sequence, "lost_messages",
                     (json_int_t)output->lost_messages, "path_width",
                     (json_int_t)output->path_width, "sinks", sinks);
}

struct saved_sink {
    const char *name, *path, *member, *queue;
    int kind, fd, mode, rotates, stale, file_mid_line, mid_line, failing;
    json_int_t max_size, backups, user, group;
};

static struct sink *find_saved_sink(struct output *output, const char *name)
{
    return restore_bytes(&output->prefix, name) ? sink_find(output, buffer_text(&output->prefix))
                                                : NULL;
}

/* It has no reference yet, and goes at the first flush unless a log has taken one by then. */
static struct sink *revive_sink(struct output *output, const struct saved_sink *saved)
{
    struct buffer *name = &output->prefix, *text = &output->scratch;
    bool is_file = saved->kind == SINK_TO_FILE;
    if (saved->kind < 0 || saved->kind == SINK_TO_STANDARD || !restore_bytes(name, saved->name) ||
        !restore_bytes(text, saved->path))
        return NULL;
    struct sink *sink = sink_new(output, (enum sink_kind)saved->kind, buffer_text(name),
                                 is_file ? buffer_text(text) : NULL);
    if (!sink)
        return NULL;
    sink->references = 0;
    list_append(&output->unflushed, &sink->unflushed);
    if (saved->fd >= 0)
        sink->fd_writer = fd_writer_adopt(saved->fd);
    sink->file.max_size = (uint64_t)saved->max_size;
    sink->file.backups = (uint32_t)saved->backups;
    sink->file.asked = (struct spec_access){saved->mode, (id_t)saved->user, (id_t)saved->group};
    sink->file.rotates = is_file && (saved->rotates || sink->fd_writer.fd < 0);
    sink->file.stale = saved->stale || sink->fd_writer.fd < 0;
    sink->file.mid_line = saved->file_mid_line;
    if (restore_bytes(text, saved->member) && text->length > 0)
        sink->member = strdup(text->data);
    return sink;
}

/* The old bytes go before what this daemon has said already: they may complete a line. */
static bool restore_queue(struct sink *sink, const struct saved_sink *saved)
{
    struct buffer bytes = {0};
    if (sink_queued(sink) == 0)
        sink->mid_line = saved->mid_line;
    restore_bytes(&bytes, saved->queue);
    if (!sink_is_writing(sink)) {
        buffer_add(&bytes, buffer_text(&sink->queue) + sink->sent, sink_queued(sink));
        buffer_clear(&sink->queue);
        sink->sent = 0;
    }
    bool restored = !bytes.failed && sink_enqueue(sink, bytes.data, bytes.length);
    buffer_free(&bytes);
    return restored;
}

static bool restore_sink(struct output *output, json_t *state)
{
    struct saved_sink saved = {.mode = -1,
                               .user = -1,
                               .group = -1,
                               .fd = descriptor_restore(json_object_get(state, "fd")),
                               .kind = names_find(&sink_names, text_at(state, "kind"))};
    if (saved.kind < 0 ||
        json_unpack(state, "{ss ss ss sI sI sb sb sb sb sb ss s?i s?I s?I}", "name", &saved.name,
                    "path", &saved.path, "member", &saved.member, "max_size", &saved.max_size,
                    "backups", &saved.backups, "rotates", &saved.rotates, "stale", &saved.stale,
                    "file_mid_line", &saved.file_mid_line, "mid_line", &saved.mid_line, "failing",
                    &saved.failing, "queue", &saved.queue, "mode", &saved.mode, "uid", &saved.user,
                    "gid", &saved.group) < 0)
        return false;
    struct sink *sink = find_saved_sink(output, saved.name);
    if (sink && saved.fd >= 0)
        close(saved.fd);
    if (!sink)
        sink = saved.kind == SINK_TO_STANDARD ? output->out : revive_sink(output, &saved);
    if (!sink)
        return false;
    sink->failing = saved.failing;
    return restore_queue(sink, &saved);
}

bool output_restore(struct output *output, const json_t *state, struct error *error)
{
    output->sequence = (uint64_t)number_at(state, "sequence");
    output->lost_messages += (uint64_t)number_at(state, "lost_messages");
    console_align_with(output, (size_t)number_at(state, "path_width"));
    const json_t *sinks = json_object_get(state, "sinks");
    for (size_t i = 0; i < json_array_size(sinks); i++)
        if (!restore_sink(output, json_array_get(sinks, i)))
            return error_set(error, "cannot take over a log destination");
    return true;
}

static json_t *save_reader(const struct pipe_reader *reader, json_t *descriptors)
{
    const struct sink *sink = log_sink(reader->log, reader->stream);
    return without_empty(json_pack(
        "{so ss sb sb so}", "fd", descriptor_save(reader->fd, descriptors), "stream",
        names_text(&stream_names, reader->stream), "mid_line", reader->mid_line, "continues",
        sink && sink_continues(sink, reader), "rest",
        reader->rest ? save_bytes(reader->rest->bytes, reader->rest->size) : save_text(NULL)));
}

static json_t *save_chunk(const struct recent_chunk *chunk)
{
    return json_pack("{sI sI ss so so*}", "time", (json_int_t)chunk->time, "sequence",
                     (json_int_t)chunk->sequence, "stream",
                     names_text(&stream_names, chunk->stream), "text",
                     save_bytes(chunk->bytes, chunk->size), "ended_later",
                     chunk->ended_later ? json_true() : NULL);
}

static json_t *save_recent(const struct log_extra *extra)
{
    json_t *chunks = json_array();
    for (const struct recent_chunk *chunk = extra ? extra->recent.oldest : NULL; chunk;
         chunk = chunk->next)
        chunks = append_or_free(chunks, save_chunk(chunk));
    return chunks;
}

static json_t *save_route(const struct log *log, size_t i)
{
    return without_empty(json_pack("{ss so}", "kind", names_text(&sink_kind_names, log->kinds[i]),
                                   "sink", save_text(log->sinks[i] ? log->sinks[i]->name : NULL)));
}

json_t *log_save(const struct log *log, json_t *descriptors)
{
    if (!log)
        return json_null();
    json_t *readers = json_array();
    for (const struct pipe_reader *reader = log->readers; reader; reader = reader->next)
        readers = append_or_free(readers, save_reader(reader, descriptors));
    json_t *saved = without_empty(json_pack(
        "{so so so sb sb sb sb sb sI sI sI so}", "path", save_text(log->path), route_keys[0],
        save_route(log, 0), route_keys[1], save_route(log, 1), "open", log->open, "timestamps",
        log->timestamps, "drops", log->drops, "captures", log->captures, "splits", log->splits,
        "dropped", (json_int_t)log_dropped(log), "reported",
        (json_int_t)(log->extra ? log->extra->drops.reported : 0), "run_start",
        (json_int_t)(log->extra ? log->extra->run_start : 0), "history", save_recent(log->extra)));
    return set_or_free(saved, "pipes", readers);
}

static bool restore_reader(struct log *log, const json_t *state)
{
    struct buffer *bytes = &log->output->scratch;
    int fd = descriptor_restore(json_object_get(state, "fd"));
    int stream = names_find(&stream_names, text_at(state, "stream"));
    if (fd < 0 || stream < 0 || !restore_bytes(bytes, text_at(state, "rest")) ||
        bytes->length > PIPE_READER_LONGEST_LINE)
        return false;
    struct pipe_reader *reader = pipe_reader_adopt(log, (enum log_stream)stream, fd);
    if (!reader)
        return false;
    struct sink *sink = log_sink(log, reader->stream);
    if (flag_at(state, "continues") && sink)
        sink->writer = reader;
    reader->mid_line = flag_at(state, "mid_line");
    return pipe_reader_keep_rest(reader, bytes->data, bytes->length);
}

static bool restore_chunk(struct log *log, const json_t *state)
{
    struct buffer *bytes = &log->output->scratch;
    int stream = names_find(&stream_names, text_at(state, "stream"));
    if (stream < 0 || !restore_bytes(bytes, text_at(state, "text")) || bytes->length == 0 ||
        !log_provide_extra(log))
        return false;
    recent_add(&log->extra->recent, &log->output->recent_total,
               (struct lines){log->path, bytes->data, bytes->length, number_at(state, "time"),
                              (uint64_t)number_at(state, "sequence"), (enum log_stream)stream},
               0);
    if (log->extra->recent.newest)
        log->extra->recent.newest->ended_later = flag_at(state, "ended_later");
    return true;
}

static bool restore_each(struct log *log, const json_t *array,
                         bool (*restore)(struct log *log, const json_t *state))
{
    bool restored = true;
    for (size_t i = 0; i < json_array_size(array); i++)
        if (!restore(log, json_array_get(array, i)))
            restored = false;
    return restored;
}

static bool restore_settings(struct log *log, const json_t *state)
{
    struct sink *sinks[COUNT_OF(route_keys)];
    bool whole = true;
    for (size_t i = 0; i < COUNT_OF(sinks); i++) {
        const json_t *route = json_object_get(state, route_keys[i]);
        const char *name = text_at(route, "sink");
        int kind = names_find(&sink_kind_names, text_at(route, "kind"));
        sinks[i] = sink_retain(find_saved_sink(log->output, name));
        log->kinds[i] = (uint8_t)(kind < 0 ? SINK_NONE : kind);
        whole &= kind >= 0 && (sinks[i] || !name || !*name);
    }
    log_set_sinks(log, sinks);
    log->open = flag_at(state, "open");
    log->timestamps = flag_at(state, "timestamps");
    log->drops = flag_at(state, "drops");
    log->captures = flag_at(state, "captures");
    log->splits = flag_at(state, "splits");
    return whole;
}

static bool restore_log(struct log *log, const json_t *state)
{
    json_int_t dropped = number_at(state, "dropped"), run_start = number_at(state, "run_start");
    if ((dropped > 0 || run_start > 0) && log_provide_extra(log)) {
        log->extra->run_start = (uint64_t)run_start;
        log->extra->drops.count = (uint64_t)dropped;
        log->extra->drops.reported = (uint64_t)number_at(state, "reported");
    }
    /* The pipes come whatever else fails: one that nobody reads would block its service. */
    bool has_settings = log->open || restore_settings(log, state);
    const json_t *pipes = json_object_get(state, "pipes");
    bool has_readers = json_is_array(pipes) && restore_each(log, pipes, restore_reader);
    return restore_each(log, json_object_get(state, "history"), restore_chunk) && has_settings &&
           has_readers;
}

bool log_restore(struct output *output, struct log **log, const json_t *state, struct error *error)
{
    if (!state || json_is_null(state))
        return true;
    const char *path = text_at(state, "path");
    if (!*log && path && restore_bytes(&output->scratch, path))
        *log = log_new(output, buffer_text(&output->scratch));
    return (*log && restore_log(*log, state)) || error_set(error, "cannot take over its output");
}

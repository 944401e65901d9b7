/* Hands lines to the sink, the recent lines, followers and ready_match. Applies `log_overflow`. */
#include "output/internal.h"

#include "base/text.h"

enum {
    /* What each pipe may add to a congested sink. It lets a service that says little go on, and be
     * seen as ready, while another one's flood has filled the queue. */
    ALLOWANCE = 16 * 1024,
    /* The last lines of one crash after another would otherwise add up without limit. */
    LARGEST_QUEUE = 64 * 1024 * 1024,
    SLICE_SIZE = 384 * 1024, /* of formatted lines, handed to the sink at once */
};

static bool is_overflowing(const struct pipe_reader *reader)
{
    return reader->excess >= ALLOWANCE && sink_is_congested(log_sink(reader->log, reader->stream));
}

/* A file that is merely being written is no reason to drop. */
static bool may_drop(const struct pipe_reader *reader)
{
    const struct sink *sink = log_sink(reader->log, reader->stream);
    return reader->log->drops && (!sink_is_writing(sink) || sink->stalled_since);
}

bool dispatch_must_wait(const struct pipe_reader *reader)
{
    return !may_drop(reader) && is_overflowing(reader);
}

static struct format format_for(const struct log *log, enum log_stream stream)
{
    struct format format = {.kind = FORMAT_PLAIN};
    switch ((enum spec_sink_kind)log->kinds[stream == LOG_STDERR]) {
    case SINK_CONSOLE:
        format = console_format(log->output, log->output->out);
        format.timestamps = log->timestamps;
        break;
    case SINK_FILE:
        format.timestamps = log->timestamps;
        break;
    case SINK_SYSLOG:
        format.kind = FORMAT_SYSLOG;
        break;
    case SINK_JOURNAL:
        format.kind = FORMAT_JOURNAL;
        break;
    case SINK_INHERIT:
    case SINK_NONE:
        break;
    }
    return format;
}

/* Like those below, it returns the number of lines lost. */
static size_t put(const void *writer, struct sink *sink, const char *bytes, size_t size)
{
    size_t lost = sink_put(sink, writer, bytes, size);
    return lines_count(bytes + size - lost, lost);
}

static size_t put_formatted(const void *writer, struct sink *sink, const struct format *format,
                            struct lines lines)
{
    struct buffer *prefix = &sink->output->prefix, *out = &sink->output->scratch;
    size_t lost = 0;
    buffer_clear(prefix);
    format_prefix(prefix, format, &lines);
    if (prefix->failed)
        return lines_count(lines.bytes, lines.size);

    for (size_t slice = SLICE_SIZE; lines.size > 0;) {
        struct lines before = lines;
        buffer_clear(out);
        format_lines(out, slice, format, prefix, &lines);
        if (!out->failed) {
            lost += put(writer, sink, out->data, out->length);
        } else if (slice > 0) {
            lines = before; /* one at a time, most lines fit the memory that we have */
            slice = 0;
        } else {
            lost++;
        }
    }
    return lost;
}

static size_t put_lines(struct pipe_reader *reader, struct sink *sink, struct lines lines)
{
    struct format format = format_for(reader->log, reader->stream);
    size_t lost = 0;
    if (sink_continues(sink, reader)) {
        size_t size = lines_first_size(lines.bytes, lines.size);
        lost = put(reader, sink, lines.bytes, size);
        lines_skip(&lines, size);
    } else if (reader->mid_line && lines.bytes[0] == '\n') {
        lines_skip(&lines, 1);
    }
    if (format.kind == FORMAT_PLAIN && !format.timestamps)
        return lost + put(reader, sink, lines.bytes, lines.size);
    return lost + put_formatted(reader, sink, &format, lines);
}

static void pass_to_sink(struct pipe_reader *reader, struct sink *sink, struct lines lines)
{
    if ((may_drop(reader) && is_overflowing(reader)) || sink_queued(sink) >= LARGEST_QUEUE) {
        drops_add(reader->log, lines_count(lines.bytes, lines.size), true);
        if (sink->writer == reader)
            sink->writer = NULL;
        return;
    }
    if (!sink_is_congested(sink))
        reader->excess = 0;
    else if (reader->excess < ALLOWANCE)
        reader->excess += (uint32_t)lines.size;
    drops_add(reader->log, put_lines(reader, sink, lines) + sink->lost_lines, false);
    sink->lost_lines = 0;
}

void log_put(struct log *log, enum log_stream stream, const char *bytes, size_t size)
{
    struct sink *sink = log ? log_sink(log, stream) : NULL;
    if (!sink || sink_queued(sink) >= LARGEST_QUEUE)
        return;
    struct format format = format_for(log, stream);
    if (format.kind == FORMAT_PLAIN && !format.timestamps)
        put(log, sink, bytes, size);
    else
        put_formatted(log, sink, &format,
                      (struct lines){log->path, bytes, size, wall_clock_now(), 0, stream});
}

/* A follower may free itself from its callback, so we watch a link of our own behind it. */
static void pass_to_followers(struct output *output, const struct lines *lines)
{
    struct list marker;
    for (struct list *link = output->followers.next; link != &output->followers;) {
        struct log_follower *follower = CONTAINER_OF(link, struct log_follower, link);
        struct lines rest = *lines;
        list_append(link->next, &marker);
        if (text_is_within(lines->path, follower->path))
            for (struct log_line line; marker.previous == link && lines_take(&rest, &line);)
                follower->line(follower, &line);
        link = marker.next;
        list_remove(&marker);
    }
}

void log_follow(struct output *output, struct log_follower *follower)
{
    list_append(&output->followers, &follower->link);
}

void log_follow_bytes(struct output *output, struct log_byte_follower *follower)
{
    list_append(&output->byte_followers, &follower->link);
}

void dispatch_bytes(const struct pipe_reader *reader, const char *bytes, size_t size)
{
    LIST_EACH (link, &reader->log->output->byte_followers) {
        struct log_byte_follower *follower = CONTAINER_OF(link, struct log_byte_follower, link);
        if (strcmp(follower->path, reader->log->path) == 0 &&
            (reader->is_terminal || !follower->terminal_only))
            follower->bytes(follower, bytes, size);
    }
}

void dispatch_pass(struct pipe_reader *reader, const char *bytes, size_t size)
{
    struct log *log = reader->log;
    struct output *output = log->output;
    struct lines lines = {log->path,        bytes,         size, wall_clock_now(),
                          output->sequence, reader->stream};
    if (size > 0 && output->options.hooks)
        output->options.hooks->filter(output->options.hooks, &lines);
    if (lines.size == 0)
        return;
    output->sequence += lines.size;

    struct sink *sink = log_sink(log, reader->stream);
    if (sink)
        pass_to_sink(reader, sink, lines);
    bool ends_mid_line = lines.bytes[lines.size - 1] != '\n';
    if (reader->mid_line && lines.bytes[0] == '\n') {
        lines_skip(&lines, 1);
        if (log->extra && log->extra->recent.newest)
            log->extra->recent.newest->ended_later = true;
    }
    reader->mid_line = ends_mid_line;
    if (lines.size > 0 && log_provide_extra(log))
        recent_add(&log->extra->recent, &output->recent_total, lines, reader->run);
    pass_to_followers(output, &lines);
    ready_match_feed(reader, lines, false);
}

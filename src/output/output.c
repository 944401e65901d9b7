#include "output/output.h"

#include "output/internal.h"
#include "output/sink/route.h"

#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    PREFIX_RESERVE = 1024,
    SCRATCH_RESERVE = 16 * 1024,
    MESSAGE_SIZE = 2048,                 /* output_say needs no memory up to here */
    MESSAGE_ALLOWANCE = 4 * 1024 * 1024, /* on a congested stderr; a tree of 10,000 fits */
    FINISH_POLL_MS = 20,
    WIDEST_ALIGNED_PATH = 24,
};

static const ev_tstamp TICK_SECONDS = 0.5;

/* The last flush gives up on a destination that has taken nothing for PATIENCE. */
#define FINISH_PATIENCE SECOND
#define FINISH_LEAST (200 * MILLISECOND)
#define FINISH_MOST (30 * SECOND)

struct format output_console_format(const struct output *output, const struct sink *sink)
{
    if (output->options.format == OUTPUT_JSON)
        return (struct format){.kind = FORMAT_JSON};
    if (!sink->fd_writer.is_terminal)
        return (struct format){.kind = FORMAT_PREFIXED};
    return (struct format){
        .kind = FORMAT_TERMINAL,
        .colour = output->allows_colour,
        .path_width = output->path_width,
    };
}

void output_align_with(struct output *output, size_t path_length)
{
    if (path_length > output->path_width && path_length <= WIDEST_ALIGNED_PATH)
        output->path_width = path_length;
}

static bool put_message(struct output *output, const struct output_message *message)
{
    struct buffer *out = &output->scratch;
    struct format format = output_console_format(output, output->err);
    buffer_clear(out);
    format_message(out, &format, message, wall_clock_now());
    output->message_excess += out->length;
    return !out->failed && sink_put(output->err, NULL, out->data, out->length) == 0;
}

static void report_lost_messages(struct output *output)
{
    if (output->lost_messages == 0 || sink_is_congested(output->err) || output->err->failing)
        return;
    char text[96];
    snprintf(text, sizeof text, "dropped %" PRIu64 " of its own messages", output->lost_messages);
    if (put_message(output, &(struct output_message){.level = LEVEL_WARNING, .text = text}))
        output->lost_messages = 0;
}

void output_tell(struct output *output, const struct output_message *message)
{
    report_lost_messages(output);
    if (!sink_is_congested(output->err))
        output->message_excess = 0;
    if (output->message_excess >= MESSAGE_ALLOWANCE || !put_message(output, message))
        output->lost_messages++;
}

void output_say(struct output *output, enum output_level level, const char *path,
                const char *format, ...)
{
    char text[MESSAGE_SIZE];
    struct buffer whole = {0};
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (length >= (int)sizeof text) {
        va_start(arguments, format);
        buffer_vprintf(&whole, format, arguments);
        va_end(arguments);
    }
    output_tell(output, &(struct output_message){
                            .level = level,
                            .path = path,
                            .text = whole.length ? whole.data : text,
                        });
    buffer_free(&whole);
}

void output_flush(struct output *output)
{
    report_lost_messages(output);
    LIST_EACH_SAFE (link, &output->unflushed)
        sink_flush(CONTAINER_OF(link, struct sink, unflushed));
}

static void on_prepare(struct ev_loop *loop UNUSED, ev_prepare *watcher, int events UNUSED)
{
    output_flush(CONTAINER_OF(watcher, struct output, flusher));
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events UNUSED)
{
    struct output *output = CONTAINER_OF(timer, struct output, tick);
    pipe_readers_tick(output);
    journal_tick(output);
    if (list_is_empty(&output->readers.unfinished) && list_is_empty(&output->dropping))
        ev_timer_stop(loop, timer);
}

void output_start_ticking(struct output *output)
{
    if (!ev_is_active(&output->tick))
        ev_timer_again(output->loop, &output->tick);
}

void output_reopen(struct output *output)
{
    LIST_EACH_SAFE (link, &output->sinks)
        sink_reopen(CONTAINER_OF(link, struct sink, link));
}

bool output_settle(struct output *output, struct error *error)
{
    output_flush(output);
    LIST_EACH_SAFE (link, &output->sinks) {
        struct sink *sink = sink_retain(CONTAINER_OF(link, struct sink, link));
        if (!sink_settle(sink))
            error_set(error, "the file system of %s does not answer", sink->name);
        bool is_writing = sink_is_writing(sink);
        sink_release(sink);
        if (is_writing)
            return false;
    }
    return true;
}

/* True while some sink is still worth waiting for. */
static bool flush_all(struct output *output, usec_t began, int *awaited)
{
    bool hopeful = false;
    report_lost_messages(output);
    LIST_EACH_SAFE (link, &output->sinks) {
        struct sink *sink = sink_retain(CONTAINER_OF(link, struct sink, link));
        sink_flush(sink);
        bool is_settled = sink_settle(sink);
        usec_t now = monotonic_now();
        if (!is_settled) {
            hopeful |= now < sink->file_writer->began + FINISH_PATIENCE;
        } else if (sink_queued(sink) > 0 &&
                   (now < began + FINISH_LEAST || now < sink->stalled_since + FINISH_PATIENCE)) {
            hopeful = true;
            if (!sink->failing && sink->fd_writer.kind != FD_WRITER_FILE)
                *awaited = sink->fd_writer.fd;
        }
        sink_release(sink);
    }
    return hopeful;
}

static void report_unwritten(struct output *output)
{
    LIST_EACH (link, &output->sinks) {
        struct sink *sink = CONTAINER_OF(link, struct sink, link);
        sink_report_failure(sink);
        if (sink == output->err || sink_queued(sink) == 0)
            continue;
        output_say(output, LEVEL_WARNING, NULL, "dropped the last %zu lines for %s",
                   lines_count(sink->queue.data + sink->sent, sink_queued(sink)), sink->name);
    }
}

void output_finish(struct output *output)
{
    LIST_EACH (link, &output->dropping)
        journal_report_drops(CONTAINER_OF(link, struct journal, link));
    usec_t began = monotonic_now();
    for (;;) {
        struct pollfd awaited = {.fd = -1, .events = POLLOUT};
        if (!flush_all(output, began, &awaited.fd) || monotonic_now() >= began + FINISH_MOST)
            break;
        poll(&awaited, 1, FINISH_POLL_MS);
    }
    report_unwritten(output);
    output_flush(output);
}

static bool environment_allows_colour(void)
{
    const char *no_colour = getenv("NO_COLOR"), *terminal = getenv("TERM");
    return !(no_colour && *no_colour) && !(terminal && strcmp(terminal, "dumb") == 0);
}

struct output *output_new(struct ev_loop *loop, const struct output_options *options,
                          struct error *error)
{
    struct output *output = calloc(1, sizeof *output);
    if (!output) {
        error_set_errno(error, "cannot set up the output");
        return NULL;
    }
    output->loop = loop;
    output->options = *options;
    if (!options->syslog_socket)
        output->options.syslog_socket = "/dev/log";
    output->allows_colour = environment_allows_colour();
    list_init(&output->sinks);
    list_init(&output->unflushed);
    list_init(&output->followers);
    list_init(&output->dropping);
    list_init(&output->matching);
    ev_timer_init(&output->tick, on_tick, 0, TICK_SECONDS);
    ev_prepare_init(&output->flusher, on_prepare);
    ev_set_priority(&output->flusher, EV_MINPRI); /* after the core has had its say */
    ev_prepare_start(loop, &output->flusher);

    if (!buffer_reserve(&output->prefix, PREFIX_RESERVE) ||
        !buffer_reserve(&output->scratch, SCRATCH_RESERVE) || !route_open_standard(output) ||
        !pipe_readers_init(output)) {
        error_set_errno(error, "cannot set up the output");
        output_free(output);
        return NULL;
    }
    return output;
}

void output_free(struct output *output)
{
    if (!output)
        return;
    ev_prepare_stop(output->loop, &output->flusher);
    ev_timer_stop(output->loop, &output->tick);
    ev_idle_stop(output->loop, &output->matcher);
    pipe_readers_free(output);
    LIST_EACH_SAFE (link, &output->sinks)
        sink_free(CONTAINER_OF(link, struct sink, link));
    buffer_free(&output->prefix);
    buffer_free(&output->scratch);
    free(output);
}

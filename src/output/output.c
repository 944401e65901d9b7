#include "output/output.h"

#include "output/internal.h"

#include <poll.h>
#include <stdlib.h>

enum {
    PREFIX_RESERVE = 1024,
    SCRATCH_RESERVE = 16 * 1024,
    FINISH_POLL_MS = 20,
};

static const ev_tstamp TICK_SECONDS = 0.5;

/* The last flush gives up on a destination that has taken nothing for this long. */
#define FINISH_STALL_TIMEOUT SECOND
#define FINISH_LEAST (200 * MILLISECOND)
#define FINISH_MOST (30 * SECOND)

static void report_failure(struct sink *sink)
{
    const char *failure = sink_take_failure(sink);
    if (failure)
        output_say(sink->output, LEVEL_ERROR, sink->member, "%s", failure);
}

static void on_sink_failed(struct sink *sink)
{
    const struct output_options *options = &sink->output->options;
    const char *failure;
    if (!options->fault)
        report_failure(sink);
    else if ((failure = sink_take_failure(sink)))
        options->fault(options->context, sink->member, failure, sink->failure_is_unsafe_path);
}

static void on_sink_overdue(struct sink *sink)
{
    output_say(sink->output, LEVEL_WARNING, sink->member, "the file system of %s does not answer",
               sink->name);
}

static const struct sink_events sink_events = {
    .failed = on_sink_failed,
    .overdue = on_sink_overdue,
    .resume = pipe_readers_resume,
};

void output_flush(struct output *output)
{
    console_report_lost_messages(output);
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
    drops_tick(output);
    if (list_is_empty(&output->readers.unfinished) && list_is_empty(&output->dropping))
        ev_timer_stop(loop, timer);
}

void output_reopen(struct output *output)
{
    LIST_EACH_SAFE (link, &output->sinks)
        sink_reopen(CONTAINER_OF(link, struct sink, link));
}

bool output_await_writes(struct output *output, struct error *error)
{
    output_flush(output);
    LIST_EACH_SAFE (link, &output->sinks) {
        struct sink *sink = sink_retain(CONTAINER_OF(link, struct sink, link));
        if (!sink_await_write(sink))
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
    bool keeps_waiting = false;
    console_report_lost_messages(output);
    LIST_EACH_SAFE (link, &output->sinks) {
        struct sink *sink = sink_retain(CONTAINER_OF(link, struct sink, link));
        sink_flush(sink);
        bool is_written = sink_await_write(sink);
        usec_t now = monotonic_now();
        if (!is_written) {
            keeps_waiting |= now < sink->file_writer->began + FINISH_STALL_TIMEOUT;
        } else if (sink_queued(sink) > 0 && (now < began + FINISH_LEAST ||
                                             now < sink->stalled_since + FINISH_STALL_TIMEOUT)) {
            keeps_waiting = true;
            if (!sink->failing && sink->fd_writer.kind != FD_WRITER_FILE)
                *awaited = sink->fd_writer.fd;
        }
        sink_release(sink);
    }
    return keeps_waiting;
}

static void report_unwritten(struct output *output)
{
    LIST_EACH (link, &output->sinks) {
        struct sink *sink = CONTAINER_OF(link, struct sink, link);
        report_failure(sink);
        if (sink == output->err || sink_queued(sink) == 0)
            continue;
        output_say(output, LEVEL_WARNING, NULL, "dropped the last %zu lines for %s",
                   sink_count_lines(sink), sink->name);
    }
}

void output_finish(struct output *output)
{
    LIST_EACH (link, &output->dropping)
        drops_report(CONTAINER_OF(link, struct drops, link));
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
    output->sink_events = &sink_events;
    if (!options->syslog_socket)
        output->options.syslog_socket = "/dev/log";
    output->allows_colour = environment_allows_colour();
    list_init(&output->sinks);
    list_init(&output->unflushed);
    list_init(&output->followers);
    list_init(&output->byte_followers);
    list_init(&output->dropping);
    list_init(&output->matching);
    ev_timer_init(&output->tick, on_tick, 0, TICK_SECONDS);
    ev_prepare_init(&output->flusher, on_prepare);
    ev_set_priority(&output->flusher, EV_MINPRI); /* after the core has queued its messages */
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

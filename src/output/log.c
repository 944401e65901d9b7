#include "output/log.h"

#include "loop/descriptor.h"
#include "output/internal.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

struct log *log_new(struct output *output, const char *path)
{
    size_t path_size = strlen(path) + 1;
    size_t size = offsetof(struct log, path) + path_size;
    struct log *log = calloc(1, size > sizeof *log ? size : sizeof *log);
    if (log) {
        log->output = output;
        memcpy(log->path, path, path_size);
    }
    return log;
}

void log_set_sinks(struct log *log, struct sink *const sinks[2])
{
    for (struct pipe_reader *reader = log->readers; reader; reader = reader->next) {
        struct sink *old = log_sink(log, reader->stream);
        if (old == sinks[reader->stream == LOG_STDERR])
            continue;
        pipe_reader_resume(reader);
        if (old && old->writer == reader)
            old->writer = NULL;
    }
    for (size_t i = 0; i < COUNT_OF(log->sinks); i++) {
        if (log->sinks[i]) {
            drops_add(log, log->sinks[i]->lost_lines, false);
            log->sinks[i]->lost_lines = 0;
        }
        sink_release(log->sinks[i]);
        log->sinks[i] = sinks[i];
    }
}

static bool is_direct(enum spec_sink_kind kind)
{
    return kind == SINK_INHERIT || kind == SINK_NONE;
}

static bool is_same_file(const struct spec_sink *a, const struct spec_sink *b)
{
    return a->kind == SINK_FILE && b->kind == SINK_FILE && strcmp(a->path, b->path) == 0;
}

static bool open_sinks(struct output *output, const struct log_settings *settings,
                       struct sink *sinks[2], struct error *error)
{
    const struct spec_log *spec = settings->spec;
    if (!route_open(output, &spec->out, settings, output->out, &sinks[0], error))
        return false;
    if (is_same_file(&spec->out, &spec->err)) {
        sinks[1] = sink_retain(sinks[0]);
    } else if (!route_open(output, &spec->err, settings, output->err, &sinks[1], error)) {
        sink_release(sinks[0]);
        return false;
    }
    return true;
}

static void apply(struct log *log, const struct log_settings *settings)
{
    const struct spec_log *spec = settings->spec;
    struct output *output = log->output;
    route_claim(log->sinks[1], &spec->err, &spec->access, log->path);
    route_claim(log->sinks[0], &spec->out, &spec->access, log->path);
    log->kinds[0] = (uint8_t)spec->out.kind;
    log->kinds[1] = (uint8_t)spec->err.kind;
    log->open = true;
    log->timestamps = spec->timestamps;
    log->drops = spec->drops;
    log->captures = settings->captures;
    log->splits = settings->splits;
    if (log->drops)
        for (struct pipe_reader *reader = log->readers; reader; reader = reader->next)
            pipe_reader_resume(reader);

    if (spec->out.kind == SINK_CONSOLE)
        console_align_with(output, strlen(log->path));
}

/* The hooks see all lines. Under `quiet`, those for our own streams are read, and go nowhere.
 * `spec` holds the copy. */
static struct log_settings adapt(const struct output *output, const struct log_settings *given,
                                 struct spec_log *spec)
{
    struct log_settings settings = *given;
    *spec = *given->spec;
    settings.spec = spec;
    settings.captures |= output->options.hooks != NULL;
    struct spec_sink *sinks[] = {&spec->out, &spec->err};
    for (size_t i = 0; i < COUNT_OF(sinks) && output->options.quiet; i++) {
        if (sinks[i]->kind == SINK_CONSOLE || sinks[i]->kind == SINK_INHERIT) {
            sinks[i]->kind = SINK_NONE;
            settings.captures = true;
        }
    }
    return settings;
}

bool log_open(struct output *output, struct log **log, const struct log_settings *given,
              struct error *error)
{
    struct spec_log copy;
    const struct log_settings adapted = adapt(output, given, &copy), *settings = &adapted;
    const struct spec_log *spec = settings->spec;
    if (!*log && !settings->captures && is_direct(spec->out.kind) && is_direct(spec->err.kind))
        return true;

    struct sink *sinks[2];
    if (!open_sinks(output, settings, sinks, error))
        return false;
    if (!*log && !(*log = log_new(output, settings->path))) {
        error_set_errno(error, "cannot open the log");
        sink_release(sinks[0]);
        sink_release(sinks[1]);
        return false;
    }
    log_set_sinks(*log, sinks);
    apply(*log, settings);
    return true;
}

bool log_is_open(const struct log *log)
{
    return log && log->open;
}

/* So that the last lines are in the file before the exit is reported. */
static void await_writes(struct log *log)
{
    for (size_t i = 0; log && i < COUNT_OF(log->sinks); i++)
        sink_await_write(log->sinks[i]);
}

void log_close(struct log *log)
{
    if (!log)
        return;
    log_expect_nothing(log);
    while (log->readers)
        pipe_reader_close(log->readers);
    await_writes(log);
    log_set_sinks(log, (struct sink *[2]){NULL, NULL});
    log->open = false;
    if (log->extra)
        drops_report(&log->extra->drops);
}

void log_remove(struct log *log)
{
    if (!log)
        return;
    log_close(log);
    if (log->extra) {
        list_remove(&log->extra->drops.link);
        recent_free(&log->extra->recent, &log->output->recent_total);
        free(log->extra);
    }
    free(log);
}

static bool needs_pipe(const struct log *log, size_t i)
{
    return log && (log->captures || (log->sinks[i] && log->kinds[i] != SINK_INHERIT));
}

/* JSON names the stream of each line, so there it is worth the second descriptor. */
static bool shares_pipe(const struct log *log)
{
    return log->sinks[0] == log->sinks[1] && log->kinds[0] == log->kinds[1] && !log->splits &&
           !(log->kinds[0] == SINK_CONSOLE && log->output->options.format == OUTPUT_JSON);
}

static bool open_pipes(struct log *log, struct log_ends *ends)
{
    if (needs_pipe(log, 0) && shares_pipe(log)) {
        if (!pipe_reader_open(log, LOG_MERGED, &ends->out))
            return false;
        ends->err = ends->out;
        return true;
    }
    return (!needs_pipe(log, 0) || pipe_reader_open(log, LOG_STDOUT, &ends->out)) &&
           (!needs_pipe(log, 1) || pipe_reader_open(log, LOG_STDERR, &ends->err));
}

bool log_connect(struct output *output, struct log **log, const struct log_settings *given,
                 struct log_ends *ends, struct error *error)
{
    struct spec_log copy;
    const struct log_settings adapted = adapt(output, given, &copy), *settings = &adapted;
    ends->out = settings->spec->out.kind == SINK_INHERIT ? STDOUT_FILENO : LOG_DISCARD;
    ends->err = settings->spec->err.kind == SINK_INHERIT ? STDERR_FILENO : LOG_DISCARD;
    if (!log_is_open(*log) && !log_open(output, log, settings, error))
        return false;
    if (open_pipes(*log, ends))
        return true;
    error_set_errno(error, "cannot make a pipe for its output");
    log_ends_close(ends);
    return false;
}

bool log_connect_terminal(struct output *output, struct log **log,
                          const struct log_settings *settings, int master, struct error *error)
{
    if (!log_is_open(*log) && !log_open(output, log, settings, error))
        return false;
    int fd = fcntl(master, F_DUPFD_CLOEXEC, 0);
    if (fd >= 0 && pipe_reader_adopt(*log, LOG_MERGED, fd = descriptor_move_high(fd)))
        return true;
    error_set_errno(error, "cannot read its terminal");
    descriptor_close(&fd);
    return false;
}

void log_ends_close(struct log_ends *ends)
{
    if (ends->out > STDERR_FILENO)
        close(ends->out);
    if (ends->err > STDERR_FILENO && ends->err != ends->out)
        close(ends->err);
    ends->out = ends->err = LOG_DISCARD;
}

void log_begin_run(struct log *log)
{
    if (!log)
        return;
    log->paused = true;
    if (log->extra)
        log->extra->run_start = log->output->sequence;
}

void log_swap_runs(struct log *log)
{
    if (!log)
        return;
    log_expect_nothing(log);
    log_resume(log);
    log->run ^= 1;
    if (log->extra) {
        uint64_t other = log->extra->other_run_start;
        log->extra->other_run_start = log->extra->run_start;
        log->extra->run_start = other;
    }
}

void log_resume(struct log *log)
{
    if (!log || !log->paused)
        return;
    log->paused = false;
    for (struct pipe_reader *reader = log->readers, *next; reader; reader = next) {
        next = reader->next;
        if (reader->held) {
            pipe_reader_resume(reader);
            pipe_reader_drain(reader, false);
        }
    }
}

void log_drain(struct log *log, bool main_ended)
{
    for (struct pipe_reader *reader = log ? log->readers : NULL, *next; reader; reader = next) {
        next = reader->next;
        pipe_reader_drain(reader, main_ended);
    }
    await_writes(log);
    if (main_ended)
        ready_match_finish(log);
}

/* What the files of this folder share, and no other folder sees.
 *
 *   process ─> pipe_reader ─> dispatch ─┬─> format ─> sink ─> fd_writer or file_writer
 *                                       └─> recent lines, ready_match and followers
 */
#ifndef OUTPUT_INTERNAL_H
#define OUTPUT_INTERNAL_H

#include "output/format.h"
#include "output/pipe_reader.h"
#include "output/recent.h"
#include "output/sink/sink.h"

#include <stdlib.h>

struct output {
    struct ev_loop *loop;
    struct output_options options;
    bool allows_colour;
    bool timestamps;   /* of messages */
    size_t path_width; /* of the console's prefix on a terminal */
    struct palette palette;

    struct sink *out, *err; /* the same if stdout and stderr are */
    struct list sinks, unflushed;
    void *sink_index; /* by name, for tsearch */
    const struct sink_events *sink_events;
    ev_prepare flusher;

    struct pipe_readers readers;
    struct list followers, byte_followers;
    uint64_t sequence;
    size_t recent_total;
    struct list dropping; /* each struct drops whose log is stalled */
    ev_timer tick;        /* runs while a line is unfinished or a drop unreported */
    struct list matching; /* ready matches with a backlog, next first */
    ev_idle matcher;

    struct buffer prefix, scratch; /* for formatting; set aside at the start */
    size_t message_excess;         /* bytes queued since stderr became congested */
    uint64_t lost_messages;
};

struct drops {
    struct log *log;
    uint64_t count, reported;
    struct list link; /* in output.dropping */
    uint32_t ticks;   /* since it joined that list */
};

/* Allocated at the first line or log_expect, so that a silent service's log stays small. */
struct log_extra {
    struct recent recent;
    struct drops drops;
    struct ready_match *ready_match;
    uint64_t run_start; /* the sequence number at which the last run began */
    uint64_t other_run_start;
};

struct log {
    struct output *output;
    struct sink *sinks[2];       /* for stdout and stderr; NULL: nowhere, or not through us */
    struct pipe_reader *readers; /* oldest first */
    struct log_extra *extra;
    uint8_t kinds[2]; /* enum spec_sink_kind */
    bool open : 1, timestamps : 1, drops : 1, captures : 1, splits : 1;
    bool paused : 1;  /* between log_begin_run and log_resume */
    unsigned run : 1; /* which of the two runs of an overlap is the main one */
    char path[];
};

/* Closed and empty, or NULL. */
struct log *log_new(struct output *output, const char *path);
/* Takes over the references. */
void log_set_sinks(struct log *log, struct sink *const sinks[2]);

static inline struct sink *log_sink(const struct log *log, enum log_stream stream)
{
    return log->sinks[stream == LOG_STDERR];
}

/* False without memory. */
static inline bool log_provide_extra(struct log *log)
{
    if (!log->extra && (log->extra = calloc(1, sizeof *log->extra))) {
        log->extra->drops.log = log;
        list_init(&log->extra->drops.link);
    }
    return log->extra;
}

static inline void output_start_ticking(struct output *output)
{
    if (!ev_is_active(&output->tick))
        ev_timer_again(output->loop, &output->tick);
}

/* How service lines, or the daemon's messages, look on this sink. */
struct format console_format(const struct output *output, const struct sink *sink);
/* Makes room in the prefix on a terminal for a path of this length. */
void console_align_with(struct output *output, size_t path_length);
void console_report_lost_messages(struct output *output);

/* Takes whole lines; the last may be unfinished if it cannot wait for its newline. */
void dispatch_pass(struct pipe_reader *reader, const char *bytes, size_t size);
/* For the byte followers, before the bytes are cut into lines. */
void dispatch_bytes(const struct pipe_reader *reader, const char *bytes, size_t size);
/* Whether the pipe should not be read again until its sink has room. */
bool dispatch_must_wait(const struct pipe_reader *reader);

/* Lines dropped `by_stall` are reported at growing intervals. A failed write has its own message,
 * so its count waits for log_close. */
void drops_add(struct log *log, size_t count, bool by_stall);
void drops_report(struct drops *drops);
void drops_tick(struct output *output);

/* With `unfinished`, more of the last line may follow. */
void ready_match_feed(const struct pipe_reader *reader, struct lines lines, bool unfinished);
/* The backlog is full, so the log's pipes should not be read. */
bool ready_match_is_behind(const struct log *log);
/* A last, longer turn: a service that printed its line and exited was ready. */
void ready_match_finish(struct log *log);

#endif

/* The two structures that the files of this folder share, and nobody else sees.
 *
 *   process ─> tap ─> delivery ─┬─> format ─> sink ─> outlet or logfile
 *                               └─> journal (history, ready_match) and followers
 */
#ifndef OUTPUT_INTERNAL_H
#define OUTPUT_INTERNAL_H

#include "output/format.h"
#include "output/journal.h"
#include "output/pipe_reader.h"
#include "output/sink/sink.h"

struct output {
    struct ev_loop *loop;
    struct output_options options;
    bool allows_colour;
    size_t path_width; /* of the console's prefix on a terminal */

    struct sink *out, *err; /* the same if stdout and stderr are */
    struct list sinks, unflushed;
    void *sink_index; /* by name, for tsearch */
    ev_prepare flusher;

    struct pipe_readers readers;
    struct list followers;
    uint64_t sequence;
    size_t history_total;
    struct list dropping; /* journals with drops to report */
    ev_timer tick;        /* runs while a line is unfinished or a drop unreported */
    struct list matching; /* ready matches with a backlog, next first */
    ev_idle matcher;

    struct buffer prefix, scratch; /* for formatting; set aside at the start */
    size_t message_excess;         /* bytes queued since stderr became congested */
    uint64_t lost_messages;
};

/* A thousand silent services have one each, so what is not always needed is in the journal. */
struct log {
    struct output *output;
    struct sink *sinks[2];       /* for stdout and stderr; NULL: nowhere, or not through us */
    struct pipe_reader *readers; /* oldest first */
    struct journal *journal;
    uint8_t kinds[2]; /* enum spec_sink_kind */
    bool open : 1, timestamps : 1, drops : 1, captures : 1, splits : 1;
    bool paused : 1; /* between log_begin_run and log_resume */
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

/* How the console's lines, or our own messages, look on this sink. */
struct format output_console_format(const struct output *output, const struct sink *sink);
/* Makes room in the prefix on a terminal for a path of this length. */
void output_align_with(struct output *output, size_t path_length);
void output_start_ticking(struct output *output);

#endif

/* A destination with its queue. Everything that writes to one place goes through one sink, which
 * is what keeps lines whole and in order. */
#ifndef OUTPUT_SINK_SINK_H
#define OUTPUT_SINK_SINK_H

#include "base/buffer.h"
#include "base/duration.h"
#include "base/list.h"
#include "output/sink/file_writer.h"

#include <ev.h>

enum sink_kind { SINK_TO_STANDARD, SINK_TO_FILE, SINK_TO_SYSLOG, SINK_TO_JOURNAL };

struct log_settings;
struct sink;

struct sink_events {
    void (*failed)(struct sink *sink);  /* from a timer; see sink_take_failure */
    void (*overdue)(struct sink *sink); /* a write on a thread has not returned for a second */
    void (*resume)(struct list *held);  /* the held pipes may be read again */
};

struct sink {
    const char *name; /* "stdout", "stderr", "syslog", "journal", or a file's real path */
    struct output *output;
    enum sink_kind kind;
    unsigned references;
    struct list link;      /* in output.sinks */
    struct list unflushed; /* in output.unflushed */
    struct fd_writer fd_writer;
    struct logfile file;
    struct file_writer *file_writer; /* of a file */
    bool must_reopen;
    char *member; /* the last to open it; failures are reported under this path */

    struct buffer queue;
    size_t sent;            /* of the queue's bytes */
    struct buffer arrivals; /* the queue's continuation, while a thread writes from that */
    struct list held;       /* the pipe readers that wait for room */
    usec_t held_since;      /* when the first of them began to */
    ev_io writable;
    ev_timer retry;       /* tries a full disk again, reports a new failure, ends a flood */
    usec_t stalled_since; /* 0 while the queue is not stuck */

    bool mid_line;      /* what it was last given did not end in a newline */
    const void *writer; /* who may go on with that line */
    bool failing, failure_is_new, failure_is_unsafe_path;
    char *failure;
    size_t lost_lines; /* by a write that failed on a thread, until a log counts them */
};

/* With one reference and no descriptor yet, or NULL. `path` is NULL unless it is a file. */
struct sink *sink_new(struct output *output, enum sink_kind kind, const char *name,
                      const char *path);
/* Where syslog or the journal listens. */
const char *sink_socket_path(const struct sink *sink);
struct sink *sink_find(const struct output *output, const char *name);
struct sink *sink_retain(struct sink *sink);
/* After the last reference, the sink lives on until its queue is written. */
void sink_release(struct sink *sink);
void sink_free(struct sink *sink);

/* Writes or queues, and returns how many bytes at the end it could do neither with. A line that
 * another writer left open is ended first. */
size_t sink_put(struct sink *sink, const void *writer, const char *bytes, size_t size);
/* Queues, whatever the destination. False without memory. */
bool sink_enqueue(struct sink *sink, const char *bytes, size_t size);
/* Writes what the destination takes now. Frees a sink with no references and no queue. */
void sink_flush(struct sink *sink);
/* Waits briefly until a file has what is queued for it. False if a write is still under way. */
bool sink_await_write(struct sink *sink);
void sink_reopen(struct sink *sink);
/* The message of a failure that has not been reported yet, once; else NULL. */
const char *sink_take_failure(struct sink *sink);
/* Of those that are queued. */
size_t sink_count_lines(const struct sink *sink);

static inline size_t sink_queued(const struct sink *sink)
{
    return sink->queue.length - sink->sent + sink->arrivals.length;
}

static inline bool sink_is_writing(const struct sink *sink)
{
    return sink && sink->file_writer && offload_is_pending(&sink->file_writer->call);
}

/* So much is queued that `log_overflow` applies. A write that is going well does not count, so that
 * the next can be read meanwhile. */
static inline bool sink_is_congested(const struct sink *sink)
{
    size_t leaving = sink_is_writing(sink) && !sink->stalled_since ? sink->file_writer->size : 0;
    return sink && sink_queued(sink) - leaving >= (size_t)256 * 1024;
}

static inline bool sink_continues(const struct sink *sink, const void *writer)
{
    return sink->mid_line && writer && sink->writer == writer;
}

/* route.c: finds the sink for a `log` value. Two names for one place get the same sink. */

/* Sets output.out and output.err. False without memory. */
bool route_open_standard(struct output *output);

/* Gives a new reference, or NULL where the lines go nowhere. `inherited` serves `inherit`. */
bool route_open(struct output *output, const struct spec_sink *spec,
                const struct log_settings *settings, struct sink *inherited, struct sink **sink,
                struct error *error);
/* Applies the spec's limits, once nothing can fail any more. Of two members, the later one wins. */
void route_claim(struct sink *sink, const struct spec_sink *spec, const struct spec_access *access,
                 const char *member);

#endif

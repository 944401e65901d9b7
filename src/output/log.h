/* What one member prints: the pipes of its processes, and its recent lines.
 *
 * The owner keeps a `struct log *` for each member, NULL at first. It stays NULL as long as nothing
 * has to be captured (`inherit`, `none`), and every function here takes that NULL. */
#ifndef OUTPUT_LOG_H
#define OUTPUT_LOG_H

#include "base/list.h"
#include "output/output.h"
#include "spec/spec.h"

struct log;

/* Nothing in it is used after the call. */
struct log_settings {
    const char *path;
    const struct spec_log *spec;
    bool syslog_is_optional; /* as under supervisord: without one, lines are dropped */
    bool captures;           /* read the lines even under `inherit` and `none`: for log_expect */
    bool splits;             /* keep stdout and stderr apart even where they go to one place */
};

/* Opens the destinations, or changes them. A failure leaves the log as it was. */
bool log_open(struct output *output, struct log **log, const struct log_settings *settings,
              struct error *error);
bool log_is_open(const struct log *log);
/* Reads what is left and lets go of pipes and destinations. The recent lines stay. */
void log_close(struct log *log);
/* Closes and frees. */
void log_remove(struct log *log);

/* The stdout and stderr of one new process. Each is LOG_DISCARD (use /dev/null), the daemon's own
 * 1 or 2, or a close-on-exec write end above 2; both may be the same one. */
enum { LOG_DISCARD = -1 };
struct log_ends {
    int out, err;
};

/* Opens the log first if it is closed. The caller owns the ends. */
bool log_connect(struct output *output, struct log **log, const struct log_settings *settings,
                 struct log_ends *ends, struct error *error);
/* In place of that: reads a copy of a terminal's `master`, as stdout. Needs `captures`. */
bool log_connect_terminal(struct output *output, struct log **log,
                          const struct log_settings *settings, int master, struct error *error);
/* Call it as soon as the child has its copies, or will never have them. */
void log_ends_close(struct log_ends *ends);
/* A new main process is being spawned. Its lines stay in their pipes until log_resume, so that
 * they follow the message that it has started. */
void log_begin_run(struct log *log);
void log_resume(struct log *log);
/* For `overlap`: the pipes that are open become those of the other run, whose lines neither meet
 * log_expect nor count for log_last_lines. A second call changes back. */
void log_swap_runs(struct log *log);
/* Reads what a process left in its pipes; call it before the exit is reported. Once the main
 * process has ended, that includes a line without an end, and what a stall was holding back. */
void log_drain(struct log *log, bool main_ended);

/* Calls `matched` once, at the first new line that matches the POSIX extended `pattern`. It must
 * not close the log. Needs `captures`. Replaces an earlier expectation. */
bool log_expect(struct log *log, const char *pattern, void (*matched)(void *context), void *context,
                struct error *error);
void log_expect_nothing(struct log *log);

/* Streams that go to one place share a pipe, which keeps their order but not their names. */
enum log_stream { LOG_MERGED, LOG_STDOUT, LOG_STDERR };

/* Writes bytes that came through no pipe to the stream's destination, and nowhere else. */
void log_put(struct log *log, enum log_stream stream, const char *bytes, size_t size);

/* Valid during the call that passes it. */
struct log_line {
    const char *path;
    const char *text; /* any bytes; no line end and no NUL after it */
    size_t length;
    usec_t time;       /* since 1970 */
    uint64_t sequence; /* rises from line to line across all members, with gaps */
    enum log_stream stream;
};

/* "output", "stdout" or "stderr". */
const char *log_stream_name(enum log_stream stream);

/* The last `limit` lines of these logs together, oldest first. False without memory, which a
 * single log does not need. */
bool log_recent(struct log *const *logs, size_t count, size_t limit,
                void (*each)(void *context, const struct log_line *line), void *context);
enum { LOG_LAST_LINES = 10 };
/* The last ten lines since log_begin_run, to be shown with a failure. */
void log_last_lines(struct log *log, void (*each)(void *context, const struct log_line *line),
                    void *context);
/* How many lines never reached their destination. */
uint64_t log_dropped(const struct log *log);
/* Since when a pipe has not been read because its destination takes nothing; else 0. */
usec_t log_held_since(const struct log *log, const char **destination);

/* Gets each line as it is read. A slow follower must drop lines: it cannot stall the pipe. */
struct log_follower {
    struct list link; /* list_remove ends the following, also from inside `line` */
    const char *path; /* this member and all below it; "/" for every member */
    void (*line)(struct log_follower *follower, const struct log_line *line);
};

void log_follow(struct output *output, struct log_follower *follower);

/* Gets what is read as it is: at once, and with a terminal's line ends. */
struct log_byte_follower {
    struct list link; /* list_remove ends the following, but not from inside `bytes` */
    const char *path;
    bool terminal_only; /* nothing of the hooks' pipes */
    void (*bytes)(struct log_byte_follower *follower, const char *bytes, size_t size);
};

void log_follow_bytes(struct output *output, struct log_byte_follower *follower);
/* Appends what such a follower has just missed: the last `limit` lines, and an unfinished one. */
void log_recent_bytes(const struct log *log, size_t limit, struct buffer *out);

#endif

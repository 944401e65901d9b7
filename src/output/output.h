/* Everything that the daemon writes: its own messages, and what its members print.
 *
 * Nothing here waits, except output_finish, and briefly for a file. The caller ignores or blocks
 * SIGPIPE, SIGXFSZ and SIGTTOU, and keeps descriptors 0 to 2 open. See log.h for a member's side of
 * it, and save.h for an upgrade. */
#ifndef OUTPUT_OUTPUT_H
#define OUTPUT_OUTPUT_H

#include "base/error.h"

struct ev_loop;
struct lines;
struct output;
struct output_message;

enum output_format { OUTPUT_TEXT, OUTPUT_JSON };
enum output_level { LEVEL_TRACE, LEVEL_INFO, LEVEL_WARNING, LEVEL_ERROR };

struct output_hooks {
    /* Gets the daemon's messages in place of stderr. */
    void (*tell)(struct output_hooks *hooks, const struct output_message *message);
    /* Sees all that members print, also under `log = none`, before anything else does. It may
     * point `lines` at other bytes, which must last until its next call. */
    void (*filter)(struct output_hooks *hooks, struct lines *lines);
};

struct output_options {
    struct output_hooks *hooks; /* or NULL */
    enum output_format format;
    bool quiet; /* what members would print to our stdout and stderr is only kept in memory */
    const char *syslog_socket; /* NULL: the system's */
    /* A destination has begun to fail. `path` is a member that used it and may be gone by now, or
     * NULL for the console. Always called straight from the loop. If NULL, we say it ourselves. */
    void (*fault)(void *context, const char *path, const char *message, bool is_unsafe_path);
    void *context;
};

struct output_message {
    enum output_level level;
    const char *path;         /* or NULL */
    const char *text;         /* may have several lines, and any bytes */
    const char *code, *phase; /* of an error; both, or neither */
};

struct output *output_new(struct ev_loop *loop, const struct output_options *options,
                          struct error *error);
/* After every log_remove. Loses what output_finish has not written. */
void output_free(struct output *output);

/* "scoped: PATH: text" on stderr, with "warning: " before the text of a warning. Messages are
 * written together just before the loop sleeps, and need no new memory while stderr keeps up. */
void output_tell(struct output *output, const struct output_message *message);
void output_say(struct output *output, enum output_level level, const char *path,
                const char *format, ...) PRINTF_LIKE(4, 5);

/* Aligns the console for a member that has yet to start, and gives it a colour of its own while
 * there are any left. */
void output_introduce(struct output *output, const char *path);
/* Whether a time stands before each message from now on. In JSON there always is one. */
void output_set_timestamps(struct output *output, bool timestamps);

/* Writes at once as much as the destinations take: before another process gets the terminal. */
void output_flush(struct output *output);
/* Opens every log file again by its name. */
void output_reopen(struct output *output);
/* Before output_save. False if a file is still being written, so that its queue is uncertain. */
bool output_await_writes(struct output *output, struct error *error);
/* The last flush. It waits for a destination only as long as that keeps taking bytes. */
void output_finish(struct output *output);

#endif

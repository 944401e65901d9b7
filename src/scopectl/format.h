/* Numbers, times and commands as people read them. What is ABSENT becomes "-". */
#ifndef SCOPECTL_FORMAT_H
#define SCOPECTL_FORMAT_H

#include "base/buffer.h"
#include "base/duration.h"
#include "base/signals.h"
#include "client/fields.h"
#include "scopectl/canvas.h"

struct short_text {
    char text[32];
};

struct short_text format_number(int64_t number);
struct short_text format_milliseconds(int64_t milliseconds);
/* To three digits: "392us", "702ms", "1.08s", "12.5s". */
struct short_text format_span(usec_t span);
/* In whole seconds at best: "0s", "42s", "3m20s", "2d4h". */
struct short_text format_uptime(int64_t milliseconds);
/* "812K", "12.3M" */
struct short_text format_bytes(int64_t bytes);
/* The local time of day, to the millisecond. */
struct short_text format_clock(int64_t epoch_ms);
/* From an object with `code` or `signal`: "exited with status 3". */
struct signal_text format_exit(const json_t *exit);
/* The `argv` of an object, quoted as for a shell. */
void format_add_command(struct buffer *out, const json_t *object);
/* Use against each limit, as in "memory 12M of 512M, pids 3 of 200"; nothing without limits. */
void format_add_limits(struct buffer *out, const json_t *member);

/* lines.c: a line of a member's output, wherever one is shown. */

struct line_format {
    bool with_time, with_path;
    bool wraps;
    int path_width; /* grows to the widest so far, which keeps the texts aligned */
};

/* Widens the format for a line that is to come. */
void lines_make_room(struct line_format *format, const json_t *line);
void lines_put(struct canvas *canvas, const json_t *line, struct line_format *format);

/* states.c: the states that the daemon reports, and how each looks. */

struct state {
    const char *name;
    enum style style;
    const char *symbol; /* so that a state can be told without colour */
};

enum { STATE_COUNT = 12 };

/* The most worrying first. */
extern const struct state states[STATE_COUNT];

/* NULL if there is none. */
const struct state *state_find(const char *name, size_t length);
const char *state_suggest(const char *typed);
/* These two also take a state that only a later daemon knows. */
enum style state_style(const char *name);
const char *state_symbol(const char *name);

#endif

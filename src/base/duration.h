/* Spans of time and moments on the monotonic clock, both in microseconds. */
#ifndef BASE_DURATION_H
#define BASE_DURATION_H

#include <stdbool.h>
#include <stdint.h>

typedef int64_t usec_t;

#define MILLISECOND ((usec_t)1000)
#define SECOND (1000 * MILLISECOND)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define NEVER INT64_MAX     /* a span without end, or a moment that does not come */
#define ENDLESS (NEVER - 1) /* as long as that, where NEVER stands for "not given" */

struct duration_text {
    char text[32];
};

static inline usec_t duration_min(usec_t a, usec_t b)
{
    return a < b ? a : b;
}

/* Saturates at NEVER. */
static inline usec_t duration_after(usec_t moment, usec_t span)
{
    return moment > 0 && span >= NEVER - moment ? NEVER : moment + span;
}

/* Reads "250ms", "1.5s", "1m30s", "2h", "1d" or bare seconds, up to a hundred years. */
bool duration_parse(const char *text, usec_t *span);
/* Exact, so that duration_parse reads it back. NEVER is "none". */
struct duration_text duration_format(usec_t span);
/* Rounded for people: "12ms", "1.5s", "3m20s", "2d4h". */
struct duration_text duration_format_rounded(usec_t span);

usec_t monotonic_now(void);
/* Since 1970. It may jump, so it is only for showing. */
usec_t wall_clock_now(void);

#endif

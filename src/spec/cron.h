/* Calendar schedules: "minute hour day month weekday", or @daily and its kin. */
#ifndef SPEC_CRON_H
#define SPEC_CRON_H

#include "base/error.h"

#include <stdint.h>
#include <time.h>

/* Bit N stands for the value N; Sunday is 0. */
struct cron {
    uint64_t minutes, hours, days, months, weekdays;
    bool either_day;    /* days and weekdays are both restricted, and one match is enough */
    bool has_long_step; /* one passes the end of its field, and so yields only the first value */
};

/* A schedule that can never come, such as 30 February, is an error. */
bool cron_parse(const char *text, struct cron *cron, struct error *error);

/* The first run later than `after`, in local time, or -1 if the calendar ends first.
 *
 * A time that daylight saving skips runs once, as the clock jumps; one that it repeats runs only
 * the first time. A schedule for every hour just follows the clock. */
time_t cron_next(const struct cron *cron, time_t after);

#endif

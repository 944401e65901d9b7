/* `cron`: the one timer that follows the wall clock.
 *
 * However many times a step forward passes over, the job runs once. After a step back it waits for
 * the first time that it has not run yet, unless the step is so long that the clock was wrong. */
#ifndef RUNTIME_TRIGGER_CALENDAR_H
#define RUNTIME_TRIGGER_CALENDAR_H

#include "core/host.h"
#include "spec/cron.h"

#include <ev.h>

struct calendar {
    ev_periodic periodic;
    struct member *member;
    struct cron cron;
    time_t last; /* when it last ran, or 0 */
    time_t due;  /* or 0 */
};

/* With `last` and `due` set, to go on where another calendar of this schedule has stopped. */
void calendar_start(struct calendar *calendar, struct ev_loop *loop, struct member *member);
/* Harmless on a zeroed calendar. */
void calendar_stop(struct calendar *calendar, struct ev_loop *loop);

#endif

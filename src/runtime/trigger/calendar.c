#include "runtime/trigger/internal.h"

enum { LONGEST_REMEMBERED_STEP = 3 * HOUR / SECOND };

/* libev asks at the start, when the time has come, and after each step of the clock. */
static ev_tstamp reschedule(ev_periodic *periodic, ev_tstamp now)
{
    struct calendar *calendar = CONTAINER_OF(periodic, struct calendar, periodic);
    time_t after = (time_t)now;
    if (calendar->due && calendar->due <= after)
        return now;
    if (calendar->last > after && calendar->last - after <= LONGEST_REMEMBERED_STEP)
        after = calendar->last;
    time_t next = cron_next(&calendar->cron, after);
    calendar->due = next < 0 ? 0 : next;
    return next < 0 ? (ev_tstamp)NEVER : (ev_tstamp)next;
}

static void on_due(struct ev_loop *loop, ev_periodic *periodic, int events UNUSED)
{
    struct calendar *calendar = CONTAINER_OF(periodic, struct calendar, periodic);
    calendar->last = (time_t)ev_now(loop);
    calendar->due = 0;
    ev_periodic_again(loop, periodic);
    member_scheduled(calendar->member);
}

void calendar_start(struct calendar *calendar, struct ev_loop *loop, struct member *member)
{
    calendar->member = member;
    ev_now_update(loop);
    ev_periodic_init(&calendar->periodic, on_due, 0, 0, reschedule);
    ev_periodic_start(loop, &calendar->periodic);
}

void calendar_stop(struct calendar *calendar, struct ev_loop *loop)
{
    ev_periodic_stop(loop, &calendar->periodic);
}

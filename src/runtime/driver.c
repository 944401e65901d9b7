#include "runtime/internal.h"

/* A step may be a spawn, so time bounds a slice: signals and clients wait no longer than this. */
#define SLICE (2 * MILLISECOND)
enum { STEPS_PER_CLOCK_READING = 8 };

static void wake_at(struct driver *driver, usec_t moment)
{
    if (ev_is_active(&driver->wake) && moment == driver->wake_at)
        return;
    ev_timer_stop(driver->loop, &driver->wake);
    driver->wake_at = moment;
    if (moment == NEVER)
        return;
    ev_now_update(driver->loop);
    usec_t span = moment - monotonic_now();
    ev_timer_set(&driver->wake, span > 0 ? (double)span / SECOND : 0, 0);
    ev_timer_start(driver->loop, &driver->wake);
}

static void run_slice(struct ev_loop *loop UNUSED, ev_prepare *watcher, int events UNUSED)
{
    struct driver *driver = CONTAINER_OF(watcher, struct driver, before_poll);
    usec_t now = monotonic_now();
    bool more;
    do
        more = core_run(driver->core, STEPS_PER_CLOCK_READING);
    while (more && monotonic_now() - now < SLICE);
    wake_at(driver, more ? 0 : core_next_wake(driver->core));
    driver->host->polled_at = monotonic_now(); /* true by the next slice */
}

static void on_wake(struct ev_loop *loop UNUSED, ev_timer *watcher UNUSED, int events UNUSED)
{
    /* The timer only ends the poll: run_slice is called before the next one. */
}

/* libev wakes once a minute to look for steps of the clock, until a first periodic watcher makes
 * it ask the kernel to report them. */
static void end_idle_wake_ups(struct ev_loop *loop)
{
    ev_periodic periodic;
    ev_periodic_init(&periodic, NULL, 0, 0, NULL);
    ev_periodic_start(loop, &periodic);
    ev_periodic_stop(loop, &periodic);
}

void driver_start(struct driver *driver, struct ev_loop *loop, struct core *core, struct host *host)
{
    *driver = (struct driver){.loop = loop, .core = core, .host = host};
    host->polled_at = 1; /* after an upgrade, deadlines may have passed unseen */
    end_idle_wake_ups(loop);

    /* libev grows its arrays when a watcher starts. Let it do so now, not during a stop. */
    ev_timer_init(&driver->wake, on_wake, 0, 0);
    ev_timer_start(loop, &driver->wake);

    /* Ahead of the output's ev_prepare, which flushes the core's messages before the same poll. */
    ev_prepare_init(&driver->before_poll, run_slice);
    ev_set_priority(&driver->before_poll, EV_MAXPRI);
    ev_prepare_start(loop, &driver->before_poll);
}

void driver_stop(struct driver *driver)
{
    if (!driver->loop)
        return;
    ev_prepare_stop(driver->loop, &driver->before_poll);
    ev_timer_stop(driver->loop, &driver->wake);
}

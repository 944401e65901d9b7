#include "runtime/process/keeper.h"

#include "runtime/process/follower.h"
#include "runtime/process/handover.h"
#include "runtime/process/lineage.h"
#include "runtime/process/recovery.h"
#include "runtime/process/settle.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

enum {
    MOST_INHERITED_DESCRIPTORS = 65536,
    DESCRIPTORS_OF_A_MEMBER = 2,
    DESCRIPTORS_OF_THE_DAEMON = 128,
};

/* In a root without /dev, a pipe at its end has to do. */
static int open_null(void)
{
    int null = open("/dev/null", O_RDWR | O_CLOEXEC), ends[2];
    if (null >= 0 || errno != ENOENT || pipe2(ends, O_CLOEXEC) < 0)
        return null;
    close(ends[1]);
    return ends[0];
}

static void hide_inherited_descriptors(rlim_t limit)
{
    for (rlim_t fd = STDERR_FILENO + 1; fd < limit && fd < MOST_INHERITED_DESCRIPTORS; fd++)
        fcntl((int)fd, F_SETFD, FD_CLOEXEC);
}

/* Once there are threads, each growth of the table stalls its caller for some milliseconds. */
static void grow_descriptor_table(int any, size_t members, rlim_t limit)
{
    rlim_t wanted = DESCRIPTORS_OF_THE_DAEMON + DESCRIPTORS_OF_A_MEMBER * members;
    int high = fcntl(any, F_DUPFD_CLOEXEC, (int)(wanted < limit ? wanted : limit - 1));
    if (high >= 0)
        close(high);
}

static bool prepare_descriptors(struct heritage *heritage, size_t members, struct error *error)
{
    if (getrlimit(RLIMIT_NOFILE, &heritage->descriptor_limit) < 0)
        return error_set_errno(error, "cannot read the limit on descriptors");
    rlim_t limit = heritage->descriptor_limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, limit});

    if ((heritage->null = open_null()) < 0)
        return error_set_errno(error, "cannot open /dev/null");
    heritage->has_close_range = child_can_close_range();
    if (!heritage->has_close_range)
        hide_inherited_descriptors(limit);
    grow_descriptor_table(heritage->null, members, limit);
    return true;
}

static bool choose_containment(struct keeper *keeper, enum spec_containment wanted,
                               struct error *error)
{
    if (wanted == CONTAINMENT_TRACKING)
        return true;
    struct error cause;
    if (procfs_works(&keeper->procfs)
            ? cgroups_create(&keeper->cgroups, keeper->heritage.marker.daemon, &cause)
            : error_set(&cause, "/proc is not mounted for this PID namespace"))
        return true;
    return wanted == CONTAINMENT_AUTO ||
           error_set(error, "containment = cgroup cannot work here: %s", cause.message);
}

static bool set_up(struct keeper *keeper, const struct keeper_options *options, struct error *error)
{
    if (!procfs_open(&keeper->procfs))
        return error_set_errno(error, "cannot open /proc");
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) < 0 && getpid() != 1)
        return error_set_errno(error, "cannot become a subreaper");
    if (!lineage_open(keeper) || !ledger_open(&keeper->ledger, options->socket))
        return error_set(error, "out of memory");
    if (!prepare_descriptors(&keeper->heritage, options->expected, error) ||
        !reaper_open(keeper, error))
        return false;
    if (options->saved)
        return keeper_restore(keeper, options->saved, error);

    keeper->heritage.marker = marker_new(marker_random_daemon());
    lineage_disown_children(keeper);
    return recovery_open(keeper, error) && choose_containment(keeper, options->containment, error);
}

struct keeper *keeper_open(const struct keeper_options *options, struct error *error)
{
    struct keeper *keeper = malloc(sizeof *keeper);
    if (!keeper) {
        error_set(error, "out of memory");
        return NULL;
    }
    *keeper = (struct keeper){
        .loop = options->loop,
        .events = options->events,
        .preflight = options->preflight,
        .heritage.null = -1,
        .cgroups.directory = -1,
        .terminal.fd = -1,
        .ledger.fd = -1,
        .spawner = {.loop = options->loop,
                    .heritage = &keeper->heritage,
                    .cgroups = &keeper->cgroups,
                    .answer = process_answer},
    };
    settle_open(keeper);
    spawner_open(&keeper->spawner);
    if (set_up(keeper, options, error))
        return keeper;
    keeper_close(keeper);
    return NULL;
}

void keeper_close(struct keeper *keeper)
{
    if (!keeper)
        return;
    bool threads_ended = spawner_close(&keeper->spawner);
    for (uint32_t slot = 0; slot < keeper->roster.capacity; slot++)
        if (roster_at(&keeper->roster, slot))
            follower_free(roster_at(&keeper->roster, slot));
    ev_timer_stop(keeper->loop, &keeper->strays.poll);
    recovery_free(keeper);
    reaper_close(keeper);
    settle_close(keeper);
    terminal_close(&keeper->terminal);
    /* Whatever we leave alive is the next daemon's to stop. */
    if (keeper->strays.all_gone || !reaper_has_children())
        ledger_remove(&keeper->ledger);
    ledger_close(&keeper->ledger);
    cgroups_destroy(&keeper->cgroups);
    roster_free(&keeper->roster);
    census_free(&keeper->census);
    procfs_close(&keeper->procfs);
    if (!threads_ended)
        return;
    if (keeper->heritage.null >= 0)
        close(keeper->heritage.null);
    free(keeper);
}

const char *keeper_containment(const struct keeper *keeper)
{
    return cgroups_in_use(&keeper->cgroups) ? "cgroup" : "tracking";
}

bool keeper_await_room(struct keeper *keeper)
{
    return spawner_await_room(&keeper->spawner);
}

void keeper_hurry(struct keeper *keeper)
{
    recovery_hurry(keeper);
    strays_hurry(&keeper->strays);
}

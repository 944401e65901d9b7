/* Prepares the daemon to be a parent: subreaper, descriptors, and the containment back end. */
#include "process/internal.h"
#include "process/track/main_pid.h"
#include "process/track/membership.h"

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

/* In a root without /dev, a pipe at end of file stands in for /dev/null. */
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

/* Once there are threads, each growth of the descriptor table stalls its caller for some
 * milliseconds. */
static void grow_descriptor_table(int any, size_t members, rlim_t limit)
{
    rlim_t wanted = DESCRIPTORS_OF_THE_DAEMON + DESCRIPTORS_OF_A_MEMBER * members;
    int high = fcntl(any, F_DUPFD_CLOEXEC, (int)(wanted < limit ? wanted : limit - 1));
    if (high >= 0)
        close(high);
}

static bool prepare_descriptors(struct spawn_defaults *defaults, size_t members,
                                struct error *error)
{
    if (getrlimit(RLIMIT_NOFILE, &defaults->descriptor_limit) < 0)
        return error_set_errno(error, "cannot read the limit on descriptors");
    rlim_t limit = defaults->descriptor_limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit, limit});

    if ((defaults->null = open_null()) < 0)
        return error_set_errno(error, "cannot open /dev/null");
    defaults->has_close_range = child_can_close_range();
    if (!defaults->has_close_range)
        hide_inherited_descriptors(limit);
    grow_descriptor_table(defaults->null, members, limit);
    return true;
}

static bool choose_containment(struct proc_manager *manager, enum spec_containment wanted,
                               struct error *error)
{
    if (wanted == CONTAINMENT_TRACKING)
        return true;
    struct error cause;
    if (procfs_works(&manager->procfs)
            ? cgroups_create(&manager->cgroups, manager->defaults.marker.daemon, &cause)
            : error_set(&cause, "/proc is not mounted for this PID namespace"))
        return true;
    return wanted == CONTAINMENT_AUTO ||
           error_set(error, "containment = cgroup cannot work here: %s", cause.message);
}

static bool set_up(struct proc_manager *manager, const struct proc_manager_options *options,
                   struct error *error)
{
    if (!procfs_open(&manager->procfs))
        return error_set_errno(error, "cannot open /proc");
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) < 0 && getpid() != 1)
        return error_set_errno(error, "cannot become a subreaper");
    if (!membership_open(manager) || !state_file_open(&manager->state_file, options->socket))
        return error_set(error, "out of memory");
    if (!prepare_descriptors(&manager->defaults, options->expected, error) ||
        !reaper_open(manager, error))
        return false;
    manager->defaults.ignored_signals = child_find_ignored_signals();
    if (options->saved)
        return proc_manager_restore(manager, options->saved, error);

    manager->defaults.marker = mark_new_marker(mark_random_daemon_id());
    membership_disown_children(manager);
    return recovery_open(manager, error) &&
           choose_containment(manager, options->containment, error);
}

struct proc_manager *proc_manager_open(const struct proc_manager_options *options,
                                       struct error *error)
{
    struct proc_manager *manager = malloc(sizeof *manager);
    if (!manager) {
        error_set(error, "out of memory");
        return NULL;
    }
    *manager = (struct proc_manager){
        .loop = options->loop,
        .events = options->events,
        .preflight = options->preflight,
        .reaper.on_reaped = exit_handling_due,
        .defaults.null = -1,
        .cgroups.directory = -1,
        .terminal.fd = -1,
        .state_file.fd = -1,
        .spawner = {.loop = options->loop,
                    .defaults = &manager->defaults,
                    .cgroups = &manager->cgroups,
                    .answer = proc_tree_on_spawn_done},
    };
    exit_handling_open(manager);
    spawner_open(&manager->spawner);
    if (set_up(manager, options, error))
        return manager;
    proc_manager_close(manager);
    return NULL;
}

void proc_manager_close(struct proc_manager *manager)
{
    if (!manager)
        return;
    bool threads_ended = spawner_close(&manager->spawner);
    for (uint32_t slot = 0; slot < manager->table.capacity; slot++)
        if (proc_table_at(&manager->table, slot))
            main_pid_free(proc_table_at(&manager->table, slot));
    ev_timer_stop(manager->loop, &manager->strays.poll);
    recovery_free(manager);
    reaper_close(manager);
    exit_handling_close(manager);
    terminal_close(&manager->terminal);
    /* Whatever we leave alive is the next daemon's to stop. */
    if (manager->strays.all_gone || !reaper_has_children())
        state_file_remove(&manager->state_file);
    state_file_close(&manager->state_file);
    cgroups_destroy(&manager->cgroups);
    proc_table_free(&manager->table);
    pid_owners_free(&manager->owners);
    procfs_close(&manager->procfs);
    if (!threads_ended)
        return;
    if (manager->defaults.null >= 0)
        close(manager->defaults.null);
    free(manager);
}

const char *proc_manager_containment(const struct proc_manager *manager)
{
    return cgroups_in_use(&manager->cgroups) ? "cgroup" : "tracking";
}

struct cgroups *proc_manager_cgroups(struct proc_manager *manager)
{
    return &manager->cgroups;
}

bool proc_manager_await_room(struct proc_manager *manager)
{
    return spawner_await_room(&manager->spawner);
}

void proc_manager_hurry(struct proc_manager *manager)
{
    manager->hurried = true;
}

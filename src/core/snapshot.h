/* The core's part of an upgrade: saves an idle tree as plain values, and restores it. */
#ifndef CORE_SNAPSHOT_H
#define CORE_SNAPSHOT_H

#include "core/request.h"

/* Moments are on the monotonic clock, which runs on across an exec. */
struct member_snapshot {
    enum desired desired;
    enum stage stage; /* idle, running, backoff, done, or starting for a job */
    enum run_result result;
    enum start_reason start_reason;
    uint64_t start_order;
    pid_t pid; /* not 0: member->main is running, and the host must adopt it */
    bool open; /* the host must hold its sockets, watchers and log again */
    bool unblocks_next, start_succeeded, owes_cleanup, rerun;
    bool left_stopped, passed_over, restore_failed, last_run_failed, awaits_change;
    uint32_t restarts, failed_starts, backoff_step, failed_checks;
    int last_status;
    usec_t due, next_check, next_heartbeat, next_run;
    usec_t watchdog; /* as in struct monitor */
    struct timeline timeline;
    size_t recent_restart_count; /* for restart_limit, oldest first */
    const usec_t *recent_restarts;
};

/* Whether nothing is starting or stopping and no hook, probe or request is under way. Transient *
 * members may be running. Returns what is in the way, or NULL. */
const struct member *core_find_busy(const struct core *core);

/* The snapshot points into the member. */
struct member_snapshot member_save(const struct member *member);

/* In place of core_boot: after core_new, and core_add_transient for each transient tree (outer ones
 * first), restore every member, and then resume. The host is not called. False if the snapshot is
 * not one of a member at rest. */
bool member_restore(struct member *member, const struct member_snapshot *snapshot);
void core_resume(struct core *core);

#endif

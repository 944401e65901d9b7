/* What code outside the core may ask about a member or a task, besides member_state. Stages and
 * flags are the core's own: nothing else reads them, and an upgrade goes through snapshot.h. */
#ifndef CORE_STATUS_H
#define CORE_STATUS_H

#include "core/core.h"

bool status_is_wanted_up(const struct member *member);
/* The host holds its sockets, watchers and log. */
bool status_is_open(const struct member *member);
/* It is not ready yet, or is a job that runs. */
bool status_is_starting(const struct member *member);
/* A service that is ready, or a scope that is active. */
bool status_is_running(const struct member *member);
/* It is going to stop, or is stopping, for the reason that status_stop_cause gives. */
bool status_has_stop_pending(const struct member *member);
enum stop_cause status_stop_cause(const struct member *member);
/* Its processes or members are being stopped, or its on_dispose or cleanup commands run. */
bool status_is_stopping(const struct member *member);
/* The first of those: it is waiting for its processes or members to go. */
bool status_awaits_exit(const struct member *member);
/* A trigger, such as a watched file, has asked for a new run. */
bool status_has_rerun_pending(const struct member *member);
enum start_reason status_rerun_reason(const struct member *member);
/* Of its last run. */
enum start_reason status_start_reason(const struct member *member);
/* Whether the request is starting the member, or a scope that it lies in. */
bool status_is_started_by(const struct member *member, const struct request *request);
/* Its pending stop was not asked for: a client has stopped something that it needs. */
bool status_stops_as_dependent(const struct member *member);
/* On entering STATE_BACKOFF: the whole delay. */
usec_t status_restart_delay(const struct member *member);
/* The key that sets wait.until in member_waits, such as "grace"; or NULL. */
const char *status_timer_key(const struct member *member);

/* The run that is not the main one, during an `overlap`. */
struct retiring_run {
    const struct task *task; /* NULL if there is none */
    const struct timeline *timeline;
    enum start_reason start_reason;
    bool is_kept; /* the old run, while the new one starts */
    bool is_new;  /* the new run, which has failed */
};

struct retiring_run status_retiring_run(const struct member *member);

/* The task's grace period has begun. */
bool status_task_is_stopping(const struct task *task);
bool status_task_was_killed(const struct task *task);
/* Its main process has ended, and others have not. */
bool status_task_has_leftovers(const struct task *task);

/* A reload is under way, or waits for its turn. */
bool status_is_reloading(const struct core *core);

#endif

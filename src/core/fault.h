/* An error in the tree. The same record reaches the log, clients, `events` and `on_error`. */
#ifndef CORE_FAULT_H
#define CORE_FAULT_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>

enum fault_code {
    /* A start or a run went wrong. */
    FAULT_SPAWN_FAILED,
    FAULT_EXITED,
    FAULT_START_TIMEOUT,
    FAULT_DEPENDENCY_FAILED,
    FAULT_UNHEALTHY,
    FAULT_WATCHDOG,
    FAULT_RESTART_LIMIT,
    FAULT_LEFT_PROCESSES,
    /* A stop went wrong. */
    FAULT_GRACE_EXCEEDED,
    FAULT_DEADLINE_EXCEEDED,
    FAULT_STOP_COMMAND_FAILED,
    FAULT_HOOK_FAILED,
    FAULT_CLEANUP_FAILED,
    FAULT_HOOK_SKIPPED,
    FAULT_UNKILLABLE,
    FAULT_ON_ERROR_FAILED,
    /* Reported by the edges, through core_report. */
    FAULT_STRAY_PROCESS,
    FAULT_LOG_FAILED,
    FAULT_WATCH_FAILED,
    FAULT_UNSAFE_PATH,
    FAULT_BAD_CONFIG,
    FAULT_UPGRADE_FAILED,
    /* A request was refused or cut short. */
    FAULT_SCOPE_DISPOSING,
    FAULT_SCOPE_DISPOSED,
    FAULT_NOT_RUNNING,
    FAULT_CANCELLED,
    FAULT_OUT_OF_MEMORY,
    FAULT_WOULD_DEADLOCK,
};

/* Why the member was being stopped. What goes wrong outside a stop has CAUSE_FAILURE. */
enum stop_cause {
    CAUSE_FAILURE,
    CAUSE_SIGNAL,
    CAUSE_MANUAL,
    CAUSE_ROLLBACK,
    CAUSE_RELOAD,
    CAUSE_CLIENT_EXIT,
    CAUSE_EXIT, /* member.cause has three bits */
};

struct fault {
    const char *path;
    const char *message; /* reads on from the path: "exited with status 3" */
    enum fault_code code;
    enum stop_cause phase;
    bool final; /* the member has failed for good */
};

const char *fault_code_name(enum fault_code code);
const char *stop_cause_name(enum stop_cause cause);

/* For a member whose logs, sockets or watches could not be opened. */
enum fault_code fault_of_opening(const struct error *error);
/* Whether no process came to run. */
bool fault_precedes_exec(enum fault_code code);

/* Whether it leaves a stop incomplete. Needing SIGKILL does not. */
bool fault_spoils_stop(enum fault_code code);

/* One allocation, for free(), or NULL. */
struct fault *fault_copy(const struct fault *fault);

/* Copies of faults. NULL is the empty list. */
struct fault_list {
    size_t count, capacity;
    struct fault *items[];
};

/* Keeps what memory and a generous bound allow: the log has them all. */
void fault_list_add(struct fault_list **list, const struct fault *fault);
void fault_list_add_all(struct fault_list **list, const struct fault_list *more);
void fault_list_clear(struct fault_list **list);

#endif

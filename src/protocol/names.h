/* The states and error codes of docs/protocol.md, for the daemon and every client. */
#ifndef PROTOCOL_NAMES_H
#define PROTOCOL_NAMES_H

#include "spec/spec.h"

enum { PROTOCOL_VERSION = 1 };

/* The state that users see. The core derives it in member_state(). */
enum member_state {
    STATE_STOPPED,
    STATE_WAITING,
    STATE_STARTING,
    STATE_RUNNING,
    STATE_BACKOFF,
    STATE_STOPPING,
    STATE_DONE,
    STATE_FAILED,
    STATE_INACTIVE,
    STATE_ACTIVE,
    STATE_DISPOSING,
    STATE_DISPOSED,
};

struct member_states {
    size_t count;
    enum member_state items[8];
};

const char *member_state_name(enum member_state state);
/* The states that a member of that kind can be in. */
const struct member_states *member_states_of(enum spec_kind kind);
/* Ignores letter case. False if a member of that kind has no such state. */
bool member_state_parse(enum spec_kind kind, const char *name, enum member_state *state);

enum fault_code {
    /* A start or a run went wrong. */
    FAULT_SPAWN_FAILED,
    FAULT_PORT_IN_USE,
    FAULT_EXITED,
    FAULT_START_TIMEOUT,
    FAULT_DEPENDENCY_FAILED,
    FAULT_UNHEALTHY,
    FAULT_WATCHDOG,
    FAULT_OOM_KILLED,
    FAULT_RESTART_LIMIT,
    FAULT_LEFT_PROCESSES,
    FAULT_RELOAD_FAILED,
    /* A stop went wrong. */
    FAULT_GRACE_EXCEEDED,
    FAULT_DEADLINE_EXCEEDED,
    FAULT_STOP_COMMAND_FAILED,
    FAULT_HOOK_FAILED,
    FAULT_CLEANUP_FAILED,
    FAULT_HOOK_SKIPPED,
    FAULT_UNKILLABLE,
    FAULT_ON_ERROR_FAILED,
    /* Reported from outside the core, through core_report. */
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
    FAULT_ROLLBACK_FAILED,
};

const char *fault_code_name(enum fault_code code);

static inline bool fault_is_of_a_start_or_run(enum fault_code code)
{
    return code <= FAULT_LEFT_PROCESSES;
}

/* The codes of refusals that are no fault of the tree. They are string literals, so that a refusal
 * can be sent without memory. */
#define REFUSAL_BAD_REQUEST "bad_request"
#define REFUSAL_UNKNOWN_COMMAND "unknown_command"
#define REFUSAL_PERMISSION_DENIED "permission_denied"
#define REFUSAL_NO_SUCH_PATH "no_such_path"
#define REFUSAL_AMBIGUOUS_PATH "ambiguous_path"
#define REFUSAL_NOT_ATTACHABLE "not_attachable"
#define REFUSAL_TOO_LARGE "too_large"
#define REFUSAL_BUSY "busy"
#define REFUSAL_TIMEOUT "timeout"

#endif

#include "protocol/names.h"

#include <strings.h>

const char *member_state_name(enum member_state state)
{
    static const char *const names[] = {
        [STATE_STOPPED] = "stopped", [STATE_WAITING] = "waiting",     [STATE_STARTING] = "starting",
        [STATE_RUNNING] = "running", [STATE_BACKOFF] = "backoff",     [STATE_STOPPING] = "stopping",
        [STATE_DONE] = "done",       [STATE_FAILED] = "failed",       [STATE_INACTIVE] = "inactive",
        [STATE_ACTIVE] = "active",   [STATE_DISPOSING] = "disposing", [STATE_DISPOSED] = "disposed",
    };
    return names[state];
}

const struct member_states *member_states_of(enum spec_kind kind)
{
    static const struct member_states of_scope = {6,
                                                  {STATE_INACTIVE, STATE_STARTING, STATE_ACTIVE,
                                                   STATE_DISPOSING, STATE_DISPOSED, STATE_FAILED}},
                                      of_process = {8,
                                                    {STATE_STOPPED, STATE_WAITING, STATE_STARTING,
                                                     STATE_RUNNING, STATE_BACKOFF, STATE_STOPPING,
                                                     STATE_DONE, STATE_FAILED}};
    return kind == SPEC_SCOPE ? &of_scope : &of_process;
}

bool member_state_parse(enum spec_kind kind, const char *name, enum member_state *state)
{
    const struct member_states *states = member_states_of(kind);
    for (size_t i = 0; i < states->count; i++) {
        *state = states->items[i];
        if (strcasecmp(name, member_state_name(*state)) == 0)
            return true;
    }
    return false;
}

const char *fault_code_name(enum fault_code code)
{
    static const char *const names[] = {
        [FAULT_SPAWN_FAILED] = "spawn_failed",
        [FAULT_PORT_IN_USE] = "port_in_use",
        [FAULT_EXITED] = "exited",
        [FAULT_START_TIMEOUT] = "start_timeout",
        [FAULT_DEPENDENCY_FAILED] = "dependency_failed",
        [FAULT_UNHEALTHY] = "unhealthy",
        [FAULT_WATCHDOG] = "watchdog",
        [FAULT_OOM_KILLED] = "oom_killed",
        [FAULT_RESTART_LIMIT] = "restart_limit",
        [FAULT_LEFT_PROCESSES] = "left_processes",
        [FAULT_RELOAD_FAILED] = "reload_failed",
        [FAULT_GRACE_EXCEEDED] = "grace_exceeded",
        [FAULT_DEADLINE_EXCEEDED] = "deadline_exceeded",
        [FAULT_STOP_COMMAND_FAILED] = "stop_command_failed",
        [FAULT_HOOK_FAILED] = "hook_failed",
        [FAULT_CLEANUP_FAILED] = "cleanup_failed",
        [FAULT_HOOK_SKIPPED] = "hook_skipped",
        [FAULT_UNKILLABLE] = "unkillable",
        [FAULT_ON_ERROR_FAILED] = "on_error_failed",
        [FAULT_STRAY_PROCESS] = "stray_process",
        [FAULT_LOG_FAILED] = "log_failed",
        [FAULT_WATCH_FAILED] = "watch_failed",
        [FAULT_UNSAFE_PATH] = "unsafe_path",
        [FAULT_BAD_CONFIG] = "bad_config",
        [FAULT_UPGRADE_FAILED] = "upgrade_failed",
        [FAULT_SCOPE_DISPOSING] = "scope_disposing",
        [FAULT_SCOPE_DISPOSED] = "scope_disposed",
        [FAULT_NOT_RUNNING] = "not_running",
        [FAULT_CANCELLED] = "cancelled",
        [FAULT_OUT_OF_MEMORY] = "out_of_memory",
        [FAULT_WOULD_DEADLOCK] = "would_deadlock",
        [FAULT_ROLLBACK_FAILED] = "rollback_failed",
    };
    return names[code];
}

#include "control/operation.h"

static void run_restart(const struct call *call)
{
    struct operation *operation = operation_begin(call->client, call->command);
    if (!operation)
        return;
    struct core *core = call->control->daemon.core;
    struct reply reply = operation_reply(operation);
    operation_await(operation, call->rolling ? core_restart_rolling(core, call->targets, reply)
                                             : core_restart(core, call->targets, reply));
}

const struct command command_restart = {
    .name = "restart",
    .required = TAKES_PATHS,
    .optional = TAKES_ROLLING,
    .run = run_restart,
    .release = operation_release,
    .awaited = operation_awaited,
    .check_caller = operation_check_caller,
};

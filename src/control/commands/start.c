#include "control/operation.h"

static void run_start(const struct call *call)
{
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (operation)
        operation_await(operation, core_start(core, call->targets, operation_reply(operation)));
}

const struct command command_start = {
    .name = "start",
    .required = TAKES_PATHS,
    .run = run_start,
    .release = operation_release,
    .awaited = operation_awaited,
    .check_caller = operation_check_caller,
};

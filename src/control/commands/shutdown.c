#include "control/operation.h"

static void run_shutdown(const struct call *call)
{
    struct core *core = call->control->daemon.core;
    struct targets root = {&call->member, 1};
    struct operation *operation = operation_begin(call->client, call->command);
    if (operation)
        operation_await(operation, core_stop(core, root, call->grace, operation_reply(operation)));
}

const struct command command_shutdown = {
    .name = "shutdown",
    .optional = TAKES_GRACE,
    .run = run_shutdown,
    .release = operation_release,
};

#include "control/operation.h"

static void run_shutdown(const struct call *call)
{
    struct core *core = call->control->daemon.core;
    struct targets root = {&call->member, 1};
    struct control_host *host = call->control->daemon.host;
    struct operation *operation = operation_begin(call->client, call->command);
    /* The daemon outlasts every process of the tree, so none of those can wait for its end. */
    if (operation &&
        operation_await(operation,
                        core_stop(core, root, call->grace, operation_reply(operation))) &&
        host->task_of(host, call->client->peer.pid))
        operation_answer_early(operation);
}

const struct command command_shutdown = {
    .name = "shutdown",
    .optional = TAKES_GRACE,
    .run = run_shutdown,
    .release = operation_release,
};

#include "control/answer.h"
#include "control/operation.h"

static void stop_without_waiting(const struct call *call)
{
    if (!core_stop(call->control->daemon.core, call->targets, call->grace, (struct reply){0})) {
        answer_out_of_memory(call->client);
        return;
    }
    struct buffer *out = answer_begin(call->client, true);
    json_writer_json(out, "errors", "[]");
    json_writer_line_end(out);
}

static void run_stop(const struct call *call)
{
    if (call->no_wait) {
        stop_without_waiting(call);
        return;
    }
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (operation)
        operation_await(operation,
                        core_stop(core, call->targets, call->grace, operation_reply(operation)));
}

const struct command command_stop = {
    .name = "stop",
    .required = TAKES_PATHS,
    .optional = TAKES_GRACE | TAKES_NO_WAIT,
    .run = run_stop,
    .release = operation_release,
    .awaited = operation_awaited,
    .check_caller = operation_check_caller,
};

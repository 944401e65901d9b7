/* start, stop, restart, shutdown and signal. */
#include "control/answer.h"
#include "control/changes.h"
#include "control/command.h"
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

static void run_restart(const struct call *call)
{
    if (call->reload) {
        if (call->rolling)
            answer_refuse(call->client, REFUSAL_BAD_REQUEST,
                          "a restart cannot both roll and reload");
        else
            command_reload.run(call);
        return;
    }
    struct operation *operation = operation_begin(call->client, call->command);
    if (!operation)
        return;
    changes_warn_of_restart(&operation->fields, call);
    struct core *core = call->control->daemon.core;
    struct reply reply = operation_reply(operation);
    operation_await(operation, call->rolling ? core_restart_rolling(core, call->targets, reply)
                                             : core_restart(core, call->targets, reply));
}

const struct command command_restart = {
    .name = "restart",
    .required = TAKES_PATHS,
    .optional = TAKES_ROLLING | TAKES_RELOAD,
    .run = run_restart,
    .release = operation_release,
    .awaited = operation_awaited,
    .check_caller = operation_check_caller,
};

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
        (call->no_wait || host->task_of(host, call->client->peer.pid)))
        operation_answer_early(operation);
}

const struct command command_shutdown = {
    .name = "shutdown",
    .optional = TAKES_GRACE | TAKES_NO_WAIT,
    .run = run_shutdown,
    .release = operation_release,
};

static void run_signal(const struct call *call)
{
    size_t count = core_signal(call->member, call->signal, TARGET_MAIN);
    if (count == 0) {
        answer_refuse(call->client, fault_code_name(FAULT_NOT_RUNNING),
                      "%s has no process to signal: it is %s", call->member->spec->path,
                      member_state_name(member_state(call->member)));
        return;
    }
    struct buffer *out = answer_begin(call->client, true);
    json_writer_number(out, "signalled", (int64_t)count);
    json_writer_line_end(out);
}

const struct command command_signal = {
    .name = "signal",
    .required = TAKES_PATH | TAKES_SIGNAL,
    .run = run_signal,
};

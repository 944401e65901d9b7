/* start, stop, restart, shutdown and signal. */
#include "control/answer.h"
#include "control/changes.h"
#include "control/command.h"
#include "control/describe.h"
#include "control/operation.h"
#include "core/health.h"
#include "core/status.h"

#include <string.h>

/* Beyond the targets, only what is down although nobody has stopped it and nothing has failed. */
static bool is_still_down(const struct request *request, const struct member *member)
{
    enum health_problem problem = health_problem(member);
    if (problem == HEALTH_NOT_UP)
        return !status_is_starting(member) && request_names(request, member);
    if (problem == HEALTH_RETRYING)
        return request_names(request, member);
    return problem == HEALTH_ENDED || problem == HEALTH_NEED_STOPPED ||
           problem == HEALTH_LEFT_STOPPED;
}

static void describe_if_still_down(void *context, const struct member *member)
{
    const struct operation *operation = context;
    if (is_still_down(operation->request, member)) {
        struct view view = view_of(operation->pending.client);
        describe_unhealthy(&view, member);
    }
}

static void describe_still_down(struct operation *operation)
{
    struct client *client = operation->pending.client;
    size_t start = client->out.length;
    json_writer_list(&client->out, "still_down");
    health_each(core_root(client->control->daemon.core), describe_if_still_down, operation);
    json_writer_list_end_or_omit(&client->out, start);
}

static bool is_also_stopped(const struct request *request, const struct member *member)
{
    return status_stops_as_dependent(member) && request_stops(request, member);
}

/* A scope stands for its members. */
static void describe_also_stopped(struct buffer *out, struct core *core,
                                  const struct request *request)
{
    size_t start = out->length;
    json_writer_list(out, "also_stopped");
    MEMBER_EACH_WITHIN (member, core_root(core))
        if (is_also_stopped(request, member) && !is_also_stopped(request, member->parent))
            json_writer_text(out, NULL, member->spec->path);
    json_writer_list_end_or_omit(out, start);
}

static void describe_without_ready(struct buffer *out, struct targets targets)
{
    size_t start = out->length;
    json_writer_list(out, "without_ready");
    for (size_t i = 0; i < targets.count; i++) {
        MEMBER_EACH_WITHIN (member, targets.items[i]) {
            const struct spec_checks *checks = member->spec->checks;
            if (member->spec->kind == SPEC_SERVICE && status_is_wanted_up(member) &&
                !member_is_transient(member) && checks->ready.kind == PROBE_NONE &&
                !checks->pid_file)
                json_writer_text(out, NULL, member->spec->path);
        }
    }
    json_writer_list_end_or_omit(out, start);
}

static void run_start(const struct call *call)
{
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (!operation)
        return;
    operation->describe_success = describe_still_down;
    operation_await(operation, core_start(core, call->targets, operation_reply(operation)));
}

const struct command command_start = {
    .name = "start",
    .required = TAKES_PATHS,
    .run = run_start,
    OPERATION_HANDLERS,
};

static void stop_without_waiting(const struct call *call)
{
    struct core *core = call->control->daemon.core;
    struct request *request = core_stop(core, call->targets, call->grace, (struct reply){0});
    if (!request) {
        answer_out_of_memory(call->client);
        return;
    }
    struct buffer *out = answer_begin_change(call->client);
    describe_also_stopped(out, core, request);
    json_writer_line_end(out);
}

static void describe_if_dependent(void *context, const struct member *member)
{
    const struct call *call = context;
    for (size_t i = 0; i < call->targets.count; i++)
        if (member_is_within(member, call->targets.items[i]))
            return;
    json_writer_text(&call->client->out, NULL, member->spec->path);
}

static void answer_dry_run(const struct call *call)
{
    struct buffer *out = answer_begin(call->client, true);
    json_writer_list(out, "also_stopped");
    core_each_restarted(call->targets, false, describe_if_dependent, (void *)call);
    json_writer_list_end(out);
    json_writer_line_end(out);
}

static void run_stop(const struct call *call)
{
    if (call->dry_run) {
        answer_dry_run(call);
        return;
    }
    if (call->no_wait) {
        stop_without_waiting(call);
        return;
    }
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (operation && operation_await(operation, core_stop(core, call->targets, call->grace,
                                                          operation_reply(operation))))
        describe_also_stopped(&operation->fields, core, operation->request);
}

const struct command command_stop = {
    .name = "stop",
    .required = TAKES_PATHS,
    .optional = TAKES_GRACE | TAKES_NO_WAIT | TAKES_DRY_RUN,
    .run = run_stop,
    OPERATION_HANDLERS,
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
    operation->describe_success = describe_still_down;
    if (call->rolling)
        describe_without_ready(&operation->fields, call->targets);
    operation_await(operation, call->rolling ? core_restart_rolling(core, call->targets, reply)
                                             : core_restart(core, call->targets, reply));
}

const struct command command_restart = {
    .name = "restart",
    .required = TAKES_PATHS,
    .optional = TAKES_ROLLING | TAKES_RELOAD,
    .run = run_restart,
    OPERATION_HANDLERS,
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

static bool reached_all(const struct call *call)
{
    MEMBER_EACH_WITHIN (member, call->member) {
        int failure =
            member_pid(member) ? call->control->daemon.host->signal_failure(&member->main) : 0;
        if (failure)
            return answer_refuse(call->client, REFUSAL_PERMISSION_DENIED, "cannot signal %s: %s",
                                 member->spec->path, strerror(failure));
    }
    return true;
}

static void run_signal(const struct call *call)
{
    size_t count = core_signal(call->member, call->signal, TARGET_MAIN);
    if (count == 0) {
        answer_refuse(call->client, fault_code_name(FAULT_NOT_RUNNING),
                      "%s has no process to signal: it is %s", call->member->spec->path,
                      member_state_name(member_state(call->member)));
        return;
    }
    if (!reached_all(call))
        return;
    struct buffer *out = answer_begin(call->client, true);
    json_writer_number(out, "signalled", (int64_t)count);
    json_writer_line_end(out);
}

const struct command command_signal = {
    .name = "signal",
    .required = TAKES_PATH | TAKES_SIGNAL,
    .run = run_signal,
};

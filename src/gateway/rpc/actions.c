/* The methods that change something. One for a process also takes "group:*", and has siblings for
 * a group and for all; these answer with a list of outcomes, and skip what they do not apply to. */
#include "base/duration.h"
#include "base/signals.h"
#include "base/text.h"
#include "gateway/gateway.h"
#include "gateway/rpc/methods.h"
#include "gateway/rpc/processes.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Each takes a connection to the daemon. */
enum { MOST_QUERIES = 128 };

struct target {
    struct batch *batch;
    const json_t *process;
    enum rpc_fault fault;
    const char *detail; /* "" for the name of the process */
    int64_t rank;       /* among the results */
};

struct batch {
    struct rpc_call *call;
    const struct action *action;
    bool is_list;
    usec_t began;
    size_t count, asked, answered;
    struct target targets[];
};

struct action {
    bool (*applies)(int64_t state); /* NULL for one that takes any state, but no group */
    enum rpc_fault otherwise;
    /* Deals with `first`, and perhaps with those after it, and counts them in `batch->asked`. */
    void (*ask)(struct batch *batch, struct target *first);
};

static bool is_derived(const struct rpc_call *call)
{
    return field_is_true(call->table, "is_derived");
}

/* The wait flag, or the signal. */
static json_t *last_param(const struct rpc_call *call)
{
    return json_array_get(call->params, json_array_size(call->params) - 1);
}

/* `detail` is "" where the answer has none. */
static enum rpc_fault fault_of(const json_t *answer, const char **detail)
{
    int64_t fault = field_number(answer, "fault");
    const char *code = field_of_error(answer, "code");
    *detail = field_text(answer, "detail");
    if (field_is_true(answer, "ok"))
        return fault == ABSENT ? RPC_SUCCESS : (enum rpc_fault)fault;
    if (text_equal(code, "not_running"))
        return RPC_NOT_RUNNING;
    if (text_equal(code, "spawn_failed") || text_equal(code, "exited") ||
        text_equal(code, "restart_limit"))
        return RPC_SPAWN_ERROR;
    *detail = field_of_error(answer, "message");
    return RPC_FAILED;
}

static void on_forwarded(void *context, json_t *answer)
{
    struct rpc_call *call = context;
    const char *detail;
    enum rpc_fault fault = fault_of(answer, &detail);
    json_t *result = json_object_get(answer, "result");
    if (fault == RPC_SUCCESS)
        call_return(call, result ? json_incref(result) : json_true());
    else
        call_fail(call, fault,
                  *detail ? detail : json_string_value(json_array_get(call->params, 0)));
}

static bool refuse_unless_supervisord(struct rpc_call *call)
{
    if (!is_derived(call))
        return false;
    call_fail(call, RPC_FAILED, "this needs a daemon that runs as supervisord; use scopectl");
    return true;
}

static void forward(struct rpc_call *call, json_t *params)
{
    const char *method = text_after(call->method->name, "supervisor.");
    query_ask(call->exchange, processes_request(method, params), on_forwarded, call);
}

void actions_forward(struct rpc_call *call)
{
    if (!refuse_unless_supervisord(call))
        forward(call, json_incref(call->params));
}

void actions_shutdown(struct rpc_call *call)
{
    if (!is_derived(call))
        actions_forward(call);
    else if (query_send(json_pack("{ss}", "command", "shutdown")))
        call_return(call, json_true());
    else
        call_fail(call, RPC_FAILED, strerror(errno));
}

void actions_send_stdin(struct rpc_call *call)
{
    const json_t *process = processes_find(call->table, call_text(call, 0));
    if (!process)
        call_fail(call, RPC_BAD_NAME, call_text(call, 0));
    else if (field_number(process, "pid") <= 0 || field_number(process, "state") == RPC_STOPPING)
        call_fail(call, RPC_NOT_RUNNING, call_text(call, 0));
    else if (!refuse_unless_supervisord(call))
        forward(call, json_pack("[sO]", field_text(process, "path"), last_param(call)));
}

/* supervisord lists what it can answer at once, and then the rest as each ends. Programs that take
 * the same number of seconds keep their order. */
static int by_rank(const void *first, const void *second)
{
    const struct target *a = first, *b = second;
    return COMPARE(a->rank, b->rank);
}

static json_t *list_outcome(const struct target *target)
{
    const char *group = field_text(target->process, "group");
    const char *name = field_text(target->process, "name");
    json_t *full_name =
        text_equal(group, name) ? json_string(name) : json_sprintf("%s:%s", group, name);
    const char *detail = *target->detail ? target->detail : json_string_value(full_name);
    json_t *description = target->fault == RPC_SUCCESS ? json_string("OK")
                                                       : call_describe_fault(target->fault, detail);
    json_decref(full_name);
    return json_pack("{sssssiso}", "name", name, "group", group, "status", target->fault,
                     "description", description);
}

static void conclude(struct batch *batch)
{
    struct rpc_call *call = batch->call;
    const struct target *only = batch->targets;
    if (batch->is_list) {
        json_t *outcomes = json_array();
        qsort(batch->targets, batch->count, sizeof(struct target), by_rank);
        for (size_t i = 0; i < batch->count; i++)
            json_array_append_new(outcomes, list_outcome(&batch->targets[i]));
        call_return(call, outcomes);
    } else if (only->fault == RPC_SUCCESS) {
        call_return(call, json_true());
    } else {
        call_fail(call, only->fault, *only->detail ? only->detail : call_text(call, 0));
    }
}

static void advance(struct batch *batch)
{
    while (batch->asked < batch->count && batch->asked - batch->answered < MOST_QUERIES)
        batch->action->ask(batch, &batch->targets[batch->asked]);
    if (batch->answered == batch->count)
        conclude(batch);
}

static void record_outcome(struct target *target, enum rpc_fault fault, const char *detail)
{
    struct batch *batch = target->batch;
    int64_t seconds = (monotonic_now() - batch->began + SECOND / 2) / SECOND;
    bool has_run = fault == RPC_SPAWN_ERROR || fault == RPC_ABNORMAL_TERMINATION;
    target->fault = fault;
    target->detail = gateway_need(arena_strdup(&batch->call->arena, detail));
    target->rank = (2 * seconds + has_run) * (int64_t)batch->count + (target - batch->targets);
    batch->answered++;
}

static void on_answer(void *context, json_t *answer)
{
    struct target *target = context;
    const char *detail;
    enum rpc_fault fault = fault_of(answer, &detail);
    record_outcome(target, fault, detail);
    advance(target->batch);
}

static void ask_for_one(struct target *target, json_t *request)
{
    target->batch->asked++;
    query_ask(target->batch->call->exchange, request, on_answer, target);
}

static void record_unasked(struct target *target, enum rpc_fault fault, const char *detail)
{
    target->batch->asked++;
    record_outcome(target, fault, detail);
}

static void act(struct rpc_call *call, const struct action *action)
{
    const char *name = call_text(call, 0);
    bool is_all = call->method->flags & METHOD_ALL;
    int length =
        call->method->flags & METHOD_GROUP ? (int)strlen(name) : processes_group_length(name);
    bool is_list = is_all || (length >= 0 && action->applies);
    const json_t *only = is_list ? NULL : processes_find(call->table, name);

    size_t most = field_length(call->table, "processes");
    struct batch *batch =
        gateway_need(arena_alloc(&call->arena, 1, sizeof *batch + most * sizeof(struct target)));
    *batch = (struct batch){
        .call = call, .action = action, .is_list = is_list, .began = monotonic_now()};
    bool is_found = is_all;
    FIELD_EACH (process, call->table, "processes") {
        const char *group = field_text(process.value, "group");
        if (!is_all && (is_list ? !text_is(group, name, (size_t)length) : process.value != only))
            continue;
        is_found = true;
        if (!action->applies || action->applies(field_number(process.value, "state")))
            batch->targets[batch->count++] =
                (struct target){.batch = batch, .process = process.value};
    }
    if (!is_found)
        call_fail(call, RPC_BAD_NAME, name);
    else if (!is_list && batch->count == 0)
        call_fail(call, action->otherwise, name);
    else
        advance(batch);
}

static bool is_up(int64_t state)
{
    return state == RPC_STARTING || state == RPC_RUNNING || state == RPC_BACKOFF;
}

static bool is_down(int64_t state)
{
    return !is_up(state);
}

static bool has_process(int64_t state)
{
    return state == RPC_STARTING || state == RPC_RUNNING || state == RPC_STOPPING;
}

static void ask_start(struct batch *batch, struct target *target)
{
    const char *path = field_text(target->process, "path");
    json_t *waits = last_param(batch->call);
    if (!is_derived(batch->call)) {
        ask_for_one(target, processes_request("startProcess", json_pack("[sO]", path, waits)));
        return;
    }
    json_t *request = json_pack("{ssss}", "command", "start", "path", path);
    if (json_is_true(waits))
        ask_for_one(target, request);
    else if (query_send(request))
        record_unasked(target, RPC_SUCCESS, "");
    else
        record_unasked(target, RPC_FAILED, strerror(errno));
}

void actions_start(struct rpc_call *call)
{
    static const struct action start = {is_down, RPC_ALREADY_STARTED, ask_start};
    act(call, &start);
}

/* A stop that took SIGKILL has errors, and yet has worked. */
static void on_stopped(void *context, json_t *answer)
{
    struct batch *batch = context;
    const char *detail, *code = field_of_error(answer, "code");
    enum rpc_fault fault = fault_of(answer, &detail);
    for (size_t i = 0; i < batch->count; i++)
        record_outcome(&batch->targets[i], text_equal(code, "grace_exceeded") ? RPC_SUCCESS : fault,
                       detail);
    advance(batch);
}

/* In one request, so that the daemon stops them in order. */
static void ask_stop(struct batch *batch, UNUSED struct target *first)
{
    json_t *paths = json_array();
    for (; batch->asked < batch->count; batch->asked++)
        json_array_append(paths, json_object_get(batch->targets[batch->asked].process, "path"));
    json_t *request = json_pack("{sssosb}", "command", "stop", "paths", paths, "no_wait",
                                json_is_false(last_param(batch->call)));
    query_ask(batch->call->exchange, request, on_stopped, batch);
}

void actions_stop(struct rpc_call *call)
{
    static const struct action stop = {is_up, RPC_NOT_RUNNING, ask_stop};
    act(call, &stop);
}

/* 0 only asks whether the process is there, as for kill(2). */
static bool is_signal(const char *name)
{
    return signal_parse(name) || text_equal(name, "0");
}

static void ask_signal(struct batch *batch, struct target *target)
{
    const char *name = json_string_value(last_param(batch->call));
    const char *path = field_text(target->process, "path");
    int number = signal_parse(name);
    if (number)
        ask_for_one(target,
                    json_pack("{sssssi}", "command", "signal", "path", path, "signal", number));
    else
        record_unasked(target, is_signal(name) ? RPC_SUCCESS : RPC_BAD_SIGNAL, name);
}

void actions_signal(struct rpc_call *call)
{
    static const struct action signal = {has_process, RPC_NOT_RUNNING, ask_signal};
    const char *name = json_string_value(last_param(call));
    bool is_for_one = !(call->method->flags & (METHOD_ALL | METHOD_GROUP));
    if (is_for_one && processes_find(call->table, call_text(call, 0)) && !is_signal(name))
        call_fail(call, RPC_BAD_SIGNAL, name);
    else
        act(call, &signal);
}

static void ask_clear(UNUSED struct batch *batch, struct target *target)
{
    json_t *params = json_pack("[s]", field_text(target->process, "path"));
    ask_for_one(target, processes_request("clearProcessLogs", params));
}

void actions_clear_logs(struct rpc_call *call)
{
    static const struct action clear = {.ask = ask_clear};
    if (!refuse_unless_supervisord(call))
        act(call, &clear);
}

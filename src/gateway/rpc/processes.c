#include "gateway/rpc/processes.h"

#include "base/duration.h"
#include "base/text.h"
#include "gateway/gateway.h"

#include <stdlib.h>
#include <string.h>

struct fetch {
    struct exchange *exchange;
    bool needs_logs;
    processes_on_fetched *on_fetched;
    void *context;
    json_t *derived;
};

bool processes_are_served(const json_t *table)
{
    return field_number(table, "state") == SUPERVISOR_RUNNING;
}

int processes_group_length(const char *name)
{
    const char *colon = strchr(name, ':');
    return colon && (!colon[1] || text_equal(colon + 1, "*")) ? (int)(colon - name) : -1;
}

const json_t *processes_find(const json_t *table, const char *name)
{
    size_t length = strcspn(name, ":");
    const char *own_name = name[length] ? name + length + 1 : name;
    FIELD_EACH (process, table, "processes")
        if (text_is(field_text(process.value, "group"), name, length) &&
            field_is(process.value, "name", own_name))
            return process.value;
    return NULL;
}

json_t *processes_request(const char *method, json_t *params)
{
    return json_pack("{ssssso}", "command", "supervisord", "method", method, "params", params);
}

static enum rpc_state derive_state(const json_t *member)
{
    static const struct {
        const char *name;
        enum rpc_state state;
    } states[] = {
        {"stopped", RPC_STOPPED}, {"waiting", RPC_STARTING}, {"starting", RPC_STARTING},
        {"running", RPC_RUNNING}, {"backoff", RPC_BACKOFF},  {"stopping", RPC_STOPPING},
        {"done", RPC_EXITED},     {"failed", RPC_FATAL},
    };
    for (size_t i = 0; i < COUNT_OF(states); i++)
        if (field_is(member, "state", states[i].name))
            return states[i].state;
    return RPC_UNKNOWN;
}

/* A moment in seconds since 1970, from its age; 0 for none. */
static json_int_t moment_of(const json_t *object, const char *key)
{
    int64_t age = field_number(object, key);
    return age == ABSENT ? 0 : (wall_clock_now() - age * MILLISECOND) / SECOND;
}

/* A member's group is the path of its scope, or its own name at the top. */
static json_t *derive_process(const json_t *member)
{
    const char *path = field_text(member, "path"), *name = text_last_name(path);
    const json_t *failure = json_object_get(member, "last_failure");
    const json_t *last_exit = json_object_get(member, "last_exit");
    enum rpc_state state = derive_state(member);
    bool has_failed = state == RPC_BACKOFF || state == RPC_FATAL;
    return json_pack("{ss% ss ss si sI sI sI sI ss}",                                             //
                     "group", path, name == path ? strlen(path) : (size_t)(name - path - 1),      //
                     "name", name, "path", path, "state", state,                                  //
                     "pid", json_integer_value(json_object_get(member, "pid")),                   //
                     "start", moment_of(member, "uptime_ms"),                                     //
                     "stop", moment_of(failure, "age_ms"),                                        //
                     "exitstatus", (json_int_t)(last_exit ? field_number(last_exit, "code") : 0), //
                     "spawnerr", has_failed ? field_text(failure, "message") : "");
}

static void add_logs(json_t *process, const json_t *member)
{
    FIELD_EACH (resource, member, "resources") {
        const char *key =
            json_object_get(process, "stdout_logfile") ? "stderr_logfile" : "stdout_logfile";
        if (field_is(resource.value, "type", "log"))
            json_object_set(process, key, json_object_get(resource.value, "name"));
    }
}

static void on_inspect(void *context, json_t *answer)
{
    struct fetch *fetch = context;
    json_t *by_path = json_object();
    FIELD_EACH (member, answer, "members")
        json_object_set(by_path, field_text(member.value, "path"), (json_t *)member.value);
    FIELD_EACH (process, fetch->derived, "processes")
        add_logs((json_t *)process.value,
                 json_object_get(by_path, field_text(process.value, "path")));
    json_decref(by_path);
    fetch->on_fetched(fetch->context, fetch->derived, NULL);
}

static void free_fetch(void *context)
{
    struct fetch *fetch = context;
    json_decref(fetch->derived);
    free(fetch);
}

/* Each query owns a copy, since the exchange may end at any time. */
static void ask(const struct fetch *fetch, json_t *request, query_on_answer *on_answer)
{
    struct fetch *copy = gateway_allocate(sizeof *copy);
    *copy = *fetch;
    json_incref(copy->derived);
    query_own_context(query_ask(fetch->exchange, request, on_answer, copy), free_fetch);
}

static void on_status(void *context, json_t *answer)
{
    struct fetch *fetch = context;
    if (!field_is_true(answer, "ok")) {
        fetch->on_fetched(fetch->context, NULL, field_of_error(answer, "message"));
        return;
    }
    json_t *processes = json_array();
    FIELD_EACH (member, answer, "members")
        if (!field_is(member.value, "kind", "scope"))
            json_array_append_new(processes, derive_process(member.value));
    const json_t *root = json_array_get(json_object_get(answer, "members"), 0);
    fetch->derived =
        json_pack("{sI ss si sb sb so}", "pid", (json_int_t)field_number(answer, "pid"),
                  "identifier", "supervisor", "state",
                  field_is(root, "state", "disposing") ? SUPERVISOR_SHUTDOWN : SUPERVISOR_RUNNING,
                  "has_rpcinterface", true, "is_derived", true, "processes", processes);
    if (fetch->needs_logs)
        ask(fetch, json_pack("{ss}", "command", "inspect"), on_inspect);
    else
        fetch->on_fetched(fetch->context, fetch->derived, NULL);
}

static void on_table(void *context, json_t *answer)
{
    struct fetch *fetch = context;
    json_t *table = json_object_get(answer, "result");
    if (table)
        fetch->on_fetched(fetch->context, table, NULL);
    else
        ask(fetch, json_pack("{ss}", "command", "status"), on_status);
}

void processes_fetch(struct exchange *exchange, const char *name, bool needs_logs,
                     processes_on_fetched *on_fetched, void *context)
{
    json_t *params = name ? json_pack("[s%]", name, strcspn(name, ":")) : json_array();
    ask(&(struct fetch){exchange, needs_logs, on_fetched, context, NULL},
        processes_request("getTable", params), on_table);
}

/* The methods that only look at the table. */
#include "base/duration.h"
#include "gateway/gateway.h"
#include "gateway/rpc/methods.h"
#include "gateway/rpc/processes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>

void info_api_version(struct rpc_call *call)
{
    call_return(call, json_string(SUPERVISORD_API_VERSION));
}

void info_supervisor_version(struct rpc_call *call)
{
    call_return(call, json_string(SUPERVISORD_VERSION));
}

void info_identification(struct rpc_call *call)
{
    call_return(call, json_string(field_text(call->table, "identifier")));
}

void info_pid(struct rpc_call *call)
{
    call_return(call, json_integer(field_number(call->table, "pid")));
}

/* In any other state the call is a fault. */
void info_state(struct rpc_call *call)
{
    call_return(call, json_pack("{siss}", "statecode", SUPERVISOR_RUNNING, "statename", "RUNNING"));
}

static const char *state_name(int64_t state)
{
#define NAME_IF_IT_IS(name, number) state == (number) ? #name:
    return RPC_STATES(NAME_IF_IT_IS) "UNKNOWN";
}

static json_t *describe_uptime(const json_t *process, int64_t now)
{
    int64_t seconds = MAX(0, now - field_number(process, "start"));
    int days = (int)(seconds / (DAY / SECOND)), rest = (int)(seconds % (DAY / SECOND));
    char prefix[32] = "";
    if (days)
        snprintf(prefix, sizeof prefix, "%d day%s, ", days, days == 1 ? "" : "s");
    return json_sprintf("pid %" PRId64 ", uptime %s%d:%02d:%02d", field_number(process, "pid"),
                        prefix, rest / 3600, rest / 60 % 60, rest % 60);
}

static json_t *describe_stop(const json_t *process, bool is_derived)
{
    time_t stop = (time_t)field_number(process, "stop");
    /* `status` tells neither whether a stopped member ever ran nor when it ended. */
    if (is_derived)
        return json_string("");
    if (field_number(process, "start") <= 0)
        return json_string("Not started");
    struct tm local;
    char text[32] = "";
    if (localtime_r(&stop, &local))
        strftime(text, sizeof text, "%b %d %I:%M %p", &local);
    return json_string(text);
}

static json_t *describe(const json_t *table, const json_t *process, int64_t now)
{
    int64_t state = field_number(process, "state");
    const char *problem = field_text(process, "spawnerr");
    if (state == RPC_RUNNING)
        return describe_uptime(process, now);
    if (state == RPC_STOPPED || state == RPC_EXITED)
        return describe_stop(process, field_is_true(table, "is_derived"));
    if (state != RPC_FATAL && state != RPC_BACKOFF)
        return json_string("");
    return *problem ? json_string(problem)
                    : json_sprintf("unknown error (try \"tail %s\")", field_text(process, "name"));
}

/* XML-RPC's int has 32 bits. */
static int capped(const json_t *process, const char *key)
{
    return (int)MIN(INT32_MAX, json_integer_value(json_object_get(process, key)));
}

static json_t *info_of(const json_t *table, const json_t *process)
{
    int64_t now = wall_clock_now() / SECOND;
    return json_pack("{ss ss si si si si ss ss si ss ss ss si so}",           //
                     "name", field_text(process, "name"),                     //
                     "group", field_text(process, "group"),                   //
                     "start", capped(process, "start"),                       //
                     "stop", capped(process, "stop"),                         //
                     "now", (int)MIN(INT32_MAX, now),                         //
                     "state", capped(process, "state"),                       //
                     "statename", state_name(field_number(process, "state")), //
                     "spawnerr", field_text(process, "spawnerr"),             //
                     "exitstatus", capped(process, "exitstatus"),             //
                     "logfile", field_text(process, "stdout_logfile"),        //
                     "stdout_logfile", field_text(process, "stdout_logfile"), //
                     "stderr_logfile", field_text(process, "stderr_logfile"), //
                     "pid", capped(process, "pid"),                           //
                     "description", describe(table, process, now));
}

void info_process(struct rpc_call *call)
{
    const json_t *process = processes_find(call->table, call_text(call, 0));
    if (process)
        call_return(call, info_of(call->table, process));
    else
        call_fail(call, RPC_BAD_NAME, call_text(call, 0));
}

static int by_group_and_name(const void *first, const void *second)
{
    const json_t *a = *(const json_t *const *)first, *b = *(const json_t *const *)second;
    int order = strcmp(field_text(a, "group"), field_text(b, "group"));
    return order ? order : strcmp(field_text(a, "name"), field_text(b, "name"));
}

void info_all_processes(struct rpc_call *call)
{
    size_t count = field_length(call->table, "processes");
    const json_t **sorted = gateway_allocate((count + 1) * sizeof(json_t *));
    FIELD_EACH (process, call->table, "processes")
        sorted[process.index] = process.value;
    qsort(sorted, count, sizeof(json_t *), by_group_and_name);
    json_t *infos = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(infos, info_of(call->table, sorted[i]));
    free(sorted);
    call_return(call, infos);
}

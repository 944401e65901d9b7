#include "gateway/rpc/methods.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

static void list_methods(struct rpc_call *call);
static void method_help(struct rpc_call *call);
static void method_signature(struct rpc_call *call);

#define CHANGES METHOD_CHANGES
#define LOGS METHOD_NEEDS_LOGS

/* Sorted, as system.listMethods gives them. */
static const struct method methods[] = {
    {"supervisor.addProcessGroup", "bs", actions_forward, CHANGES,
     "Adds a group of the file as reloadConfig last read it."},
    {"supervisor.clearAllProcessLogs", "a", actions_clear_logs, CHANGES | METHOD_ALL,
     "Empties the log files of every process."},
    {"supervisor.clearLog", "b", actions_forward, CHANGES, "Empties the main log."},
    {"supervisor.clearProcessLog", "bs", actions_clear_logs, CHANGES,
     "The same as clearProcessLogs."},
    {"supervisor.clearProcessLogs", "bs", actions_clear_logs, CHANGES,
     "Empties the log files of a process."},
    {"supervisor.getAPIVersion", "s", info_api_version, 0, "The version of this interface."},
    {"supervisor.getAllConfigInfo", "a", actions_forward, 0,
     "The settings of each process in the file, and whether it is in use."},
    {"supervisor.getAllProcessInfo", "a", info_all_processes, LOGS | METHOD_ALL,
     "getProcessInfo of every process, sorted by group and name."},
    {"supervisor.getIdentification", "s", info_identification, 0, "The file's identifier."},
    {"supervisor.getPID", "i", info_pid, 0, "The daemon's pid."},
    {"supervisor.getProcessInfo", "ts", info_process, LOGS,
     "The state, pid, times and log files of a process."},
    {"supervisor.getState", "t", info_state, 0, "The daemon's statecode and statename."},
    {"supervisor.getSupervisorVersion", "s", info_supervisor_version, 0,
     "The release of supervisord whose behaviour this is."},
    {"supervisor.getVersion", "s", info_api_version, 0, "The same as getAPIVersion."},
    {"supervisor.readLog", "sii", logs_read_main, 0,
     "Reads (offset, length) of the main log, as readProcessStdoutLog does."},
    {"supervisor.readMainLog", "sii", logs_read_main, 0, "The same as readLog."},
    {"supervisor.readProcessLog", "ssii", logs_read_process, LOGS,
     "The same as readProcessStdoutLog."},
    {"supervisor.readProcessStderrLog", "ssii", logs_read_process, LOGS | METHOD_STDERR,
     "As readProcessStdoutLog, for stderr."},
    {"supervisor.readProcessStdoutLog", "ssii", logs_read_process, LOGS,
     "Reads (name, offset, length). Length 0 reads to the end, from which a negative offset "
     "counts."},
    {"supervisor.reloadConfig", "a", actions_forward, CHANGES,
     "Reads the file, applies nothing, and names the groups: [[added, changed, removed]]."},
    {"supervisor.removeProcessGroup", "bs", actions_forward, CHANGES,
     "Removes a group whose processes have all stopped."},
    {"supervisor.restart", "b", actions_forward, CHANGES,
     "Stops everything, reads the file again, and starts anew."},
    {"supervisor.sendProcessStdin", "bss", actions_send_stdin, CHANGES,
     "Writes (name, text) to the stdin of a process."},
    {"supervisor.sendRemoteCommEvent", "bss", actions_forward, CHANGES | METHOD_IN_SHUTDOWN,
     "Sends (type, data) to the listeners for REMOTE_COMMUNICATION."},
    {"supervisor.shutdown", "b", actions_shutdown, CHANGES,
     "Stops everything and ends the daemon."},
    {"supervisor.signalAllProcesses", "as", actions_signal, CHANGES | METHOD_ALL,
     "Sends a signal to every process that runs."},
    {"supervisor.signalProcess", "bss", actions_signal, CHANGES,
     "Sends (name, signal); the signal is a name or a number."},
    {"supervisor.signalProcessGroup", "ass", actions_signal, CHANGES | METHOD_GROUP,
     "Sends (group, signal) to each process of the group that runs."},
    {"supervisor.startAllProcesses", "ab", actions_start, CHANGES | METHOD_ALL,
     "Starts every process that does not run, and by default waits."},
    {"supervisor.startProcess", "bsb", actions_start, CHANGES,
     "Starts a process, and by default waits until it is RUNNING."},
    {"supervisor.startProcessGroup", "asb", actions_start, CHANGES | METHOD_GROUP,
     "Starts the processes of a group that do not run, and by default waits."},
    {"supervisor.stopAllProcesses", "ab", actions_stop, CHANGES | METHOD_ALL,
     "Stops every process, in reverse start order, and by default waits."},
    {"supervisor.stopProcess", "bsb", actions_stop, CHANGES,
     "Stops a process, and by default waits until it is gone."},
    {"supervisor.stopProcessGroup", "asb", actions_stop, CHANGES | METHOD_GROUP,
     "Stops the processes of a group, in reverse start order, and by default waits."},
    {"supervisor.tailProcessLog", "asii", logs_tail_process, LOGS,
     "The same as tailProcessStdoutLog."},
    {"supervisor.tailProcessStderrLog", "asii", logs_tail_process, LOGS | METHOD_STDERR,
     "As tailProcessStdoutLog, for stderr."},
    {"supervisor.tailProcessStdoutLog", "asii", logs_tail_process, LOGS,
     "For (name, offset, length): [the last bytes, the file's size, whether more were new]."},
    {"system.listMethods", "a", list_methods, 0, "The names of all methods."},
    {"system.methodHelp", "ss", method_help, 0, "What a method does."},
    {"system.methodSignature", "as", method_signature, 0,
     "The type of a method's result, and then those of its parameters."},
    {"system.multicall", "aa", call_multicall, 0,
     "Makes each {methodName, params} in turn, and lists their results or faults."},
};

const struct method *methods_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(methods); i++)
        if (strcmp(methods[i].name, name) == 0)
            return &methods[i];
    return NULL;
}

/* Clamped, so that sums of offsets and lengths cannot overflow. */
static json_t *to_integer(const json_t *value)
{
    const double most = 1e15;
    double number = json_is_true(value) ? 1 : json_number_value(value);
    if (json_is_string(value)) {
        char *end;
        number = (double)strtoll(json_string_value(value), &end, 10);
        if (*end || end == json_string_value(value))
            return NULL;
    } else if (!json_is_number(value) && !json_is_boolean(value)) {
        return NULL;
    }
    return json_integer((json_int_t)MAX(-most, MIN(most, number)));
}

/* As lenient as Python: "5" is a number, 15 is a signal's name, and anything is true or false. */
static json_t *convert(char type, json_t *value)
{
    if (type == 'b')
        return json_boolean(!value || json_is_true(value) || json_number_value(value) != 0 ||
                            json_string_length(value) > 0);
    if (type == 'i')
        return to_integer(value);
    if (type == 'a')
        return json_is_array(value) ? json_incref(value) : NULL;
    if (json_is_integer(value))
        return json_sprintf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
    const char *text = json_string_value(value);
    return text ? json_stringn(text, json_string_length(value)) : NULL; /* only if it is UTF-8 */
}

json_t *methods_convert_params(const struct method *method, const json_t *params)
{
    const char *types = method->signature + 1;
    json_t *converted = json_array();
    bool fits = (!params || json_is_array(params)) && json_array_size(params) <= strlen(types);
    for (size_t i = 0; fits && types[i]; i++)
        fits = json_array_append_new(converted, convert(types[i], json_array_get(params, i))) == 0;
    if (fits)
        return converted;
    json_decref(converted);
    return NULL;
}

static bool is_offered(const struct rpc_call *call, const struct method *method)
{
    return method && (text_after(method->name, "system.") ||
                      !json_is_false(json_object_get(call->table, "has_rpcinterface")));
}

static void list_methods(struct rpc_call *call)
{
    json_t *names = json_array();
    for (size_t i = 0; i < COUNT_OF(methods); i++)
        if (is_offered(call, &methods[i]))
            json_array_append_new(names, json_string(methods[i].name));
    call_return(call, names);
}

static void method_help(struct rpc_call *call)
{
    const struct method *method = methods_find(call_text(call, 0));
    if (is_offered(call, method))
        call_return(call, json_string(method->help));
    else
        call_fail(call, RPC_SIGNATURE_UNSUPPORTED, NULL);
}

static void method_signature(struct rpc_call *call)
{
    static const char letters[] = "abist";
    static const char *const names[] = {"array", "boolean", "int", "string", "struct"};
    const struct method *method = methods_find(call_text(call, 0));
    if (!is_offered(call, method)) {
        call_fail(call, RPC_SIGNATURE_UNSUPPORTED, NULL);
        return;
    }
    json_t *types = json_array();
    for (const char *type = method->signature; *type; type++)
        json_array_append_new(types, json_string(names[strchr(letters, *type) - letters]));
    call_return(call, types);
}

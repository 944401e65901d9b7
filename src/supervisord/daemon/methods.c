/* The control command `supervisord`: those of the XML-RPC methods that need the daemon. The gateway
 * has resolved the names. docs/protocol.md lists them. */
#include "supervisord/daemon/supervisor.h"

#include "control/answer.h"
#include "protocol/values.h"
#include "supervisord/events/listener.h"

#include <errno.h>
#include <string.h>

/* A call that is answered when something has happened to a process or a group. */
struct waiter {
    struct pending pending;
    struct list link;
    const void *subject;
    struct request *start; /* until the core has taken or refused it */
    bool waits_for_running;
};

struct method_call {
    const struct call *call;
    struct supervisor *supervisor;
    const char *first;       /* parameter */
    const json_t *second;    /* parameter */
    struct process *process; /* that the first names, where the method takes one */
};

static void answer(struct client *client, enum rpc_fault fault, const char *detail)
{
    struct buffer *out = answer_begin(client, true);
    if (fault != RPC_SUCCESS)
        json_writer_number(out, "fault", fault);
    if (detail)
        json_writer_text(out, "detail", detail);
    json_writer_line_end(out);
}

static void answer_with(const struct method_call *call,
                        void (*write_result)(const struct supervisor *, struct buffer *))
{
    struct buffer *out = answer_begin(call->call->client, true);
    write_result(call->supervisor, out);
    json_writer_line_end(out);
}

static struct waiter *begin_waiting(const struct method_call *call, const void *subject)
{
    struct waiter *waiter = pending_begin(call->call->client, call->call->command, sizeof *waiter);
    if (waiter) {
        waiter->subject = subject;
        list_append(&call->supervisor->waiters, &waiter->link);
    }
    return waiter;
}

static void release_waiter(struct pending *pending)
{
    struct waiter *waiter = CONTAINER_OF(pending, struct waiter, pending);
    list_remove(&waiter->link);
    if (waiter->start)
        request_abandon(waiter->start);
}

static void end_waiting(struct waiter *waiter, enum rpc_fault fault)
{
    answer(waiter->pending.client, fault, NULL);
    pending_end(&waiter->pending);
}

void methods_answer_waiters(struct supervisor *supervisor, const void *subject,
                            enum rpc_fault fault)
{
    LIST_EACH_SAFE (link, &supervisor->waiters)
        if (CONTAINER_OF(link, struct waiter, link)->subject == subject)
            end_waiting(CONTAINER_OF(link, struct waiter, link), fault);
}

void methods_note_spawn(const struct process *process)
{
    LIST_EACH_SAFE (link, &process->group->supervisor->waiters) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        if (waiter->subject == process && !waiter->waits_for_running)
            end_waiting(waiter, RPC_SUCCESS);
    }
}

static void on_start_taken(void *context, const struct outcome *outcome)
{
    struct waiter *waiter = context;
    waiter->start = NULL;
    if (outcome->cause)
        end_waiting(waiter, RPC_ABNORMAL_TERMINATION);
}

/* The retries go on after the answer, and no request is left to hold up an add or a remove. */
static void start_process(const struct method_call *call)
{
    struct member *member = process_member(call->process);
    struct error error;
    enum rpc_fault fault = process_check_program(call->process, &error);
    if (fault != RPC_SUCCESS) {
        answer(call->call->client, fault, error.message);
        return;
    }
    if (!member || !process_is_stopped(call->process)) {
        bool is_stopping = process_state(call->process) == EVENT_TYPE_STOPPING;
        answer(call->call->client, is_stopping ? RPC_ABNORMAL_TERMINATION : RPC_ALREADY_STARTED,
               NULL);
        return;
    }
    struct waiter *waiter = begin_waiting(call, call->process);
    if (!waiter)
        return;
    waiter->waits_for_running = !json_is_false(call->second);
    waiter->start = request_skip_readiness(core_start(call->supervisor->daemon->core,
                                                      (struct targets){&member, 1},
                                                      (struct reply){on_start_taken, waiter}));
    if (!waiter->start)
        end_waiting(waiter, RPC_FAILED);
}

static void end_change(struct group *group, const char *failure)
{
    if (failure)
        main_log_say(group->supervisor, LOG_LEVEL_ERROR, "could not %s group %s: %s",
                     group->stage == GROUP_ADDING ? "add" : "remove", group->config->name, failure);
    methods_answer_waiters(group->supervisor, group, failure ? RPC_FAILED : RPC_SUCCESS);
    if ((group->stage == GROUP_ADDING) == !failure)
        group->stage = GROUP_ACTIVE;
    else
        groups_free(group);
}

static void on_changed(void *group, const struct outcome *outcome)
{
    end_change(group, outcome->cause ? outcome->cause->message : NULL);
}

static void change_tree(const struct method_call *call, struct group *group)
{
    struct error error = {.message = "out of memory"};
    struct spec *spec =
        begin_waiting(call, group) ? groups_compose(call->supervisor, &error) : NULL;
    if (!spec || !request_skip_readiness(core_reload(call->supervisor->daemon->core, spec,
                                                     (struct reply){on_changed, group})))
        end_change(group, error.message);
    spec_release(spec);
}

static void add_group(const struct method_call *call)
{
    const struct group_config *config =
        supervisord_file_find_group(call->supervisor->last_file, call->first);
    if (!config || groups_find(call->supervisor, call->first)) {
        answer(call->call->client, config ? RPC_ALREADY_ADDED : RPC_BAD_NAME, call->first);
        return;
    }
    struct group *group = groups_insert(call->supervisor, config);
    if (!group) {
        answer_out_of_memory(call->call->client);
        return;
    }
    child_logs_create(group);
    change_tree(call, group);
}

static bool is_stopped(struct group *group)
{
    GROUP_EACH_PROCESS (process, group)
        if (!process_is_stopped(process))
            return false;
    return group->stage == GROUP_ACTIVE;
}

static void remove_group(const struct method_call *call)
{
    struct group *group = groups_find(call->supervisor, call->first);
    if (!group || !is_stopped(group)) {
        answer(call->call->client, group ? RPC_STILL_RUNNING : RPC_BAD_NAME, call->first);
        return;
    }
    group->stage = GROUP_REMOVING;
    change_tree(call, group);
}

static void reload_config(const struct method_call *call)
{
    struct supervisor *supervisor = call->supervisor;
    struct config_report report = {0};
    struct supervisord_file *file = supervisord_file_read(&supervisor->request, &report);
    if (file) {
        supervisord_file_release(supervisor->last_file);
        supervisor->last_file = file;
        answer_with(call, results_changes);
    } else {
        if (report.text.length)
            report.text.data[report.text.length - 1] = '\0'; /* its last newline */
        answer(call->call->client, RPC_CANT_REREAD, config_report_text(&report));
    }
    buffer_free(&report.text);
}

static void get_servers(const struct method_call *call)
{
    if (call->call->client->is_restricted)
        answer_refuse(call->call->client, REFUSAL_PERMISSION_DENIED,
                      "permission denied: a restricted connection may not read the passwords");
    else
        answer_with(call, results_servers);
}

static void get_table(const struct method_call *call)
{
    struct buffer *out = answer_begin(call->call->client, true);
    results_table(call->supervisor, call->first, out);
    json_writer_line_end(out);
}

static void get_config_info(const struct method_call *call)
{
    answer_with(call, results_config_info);
}

static void shut_down(const struct method_call *call)
{
    supervisor_leave(call->supervisor, SUPERVISOR_SHUTDOWN);
    answer(call->call->client, RPC_SUCCESS, NULL);
}

static void restart(const struct method_call *call)
{
    supervisor_leave(call->supervisor, SUPERVISOR_RESTARTING);
    answer(call->call->client, RPC_SUCCESS, NULL);
}

static void clear_log(const struct method_call *call)
{
    const char *path = call->supervisor->globals->logfile;
    struct error error;
    output_await_writes(call->supervisor->daemon->output, &error);
    answer(call->call->client, *path == '/' ? child_logs_clear(path, &error) : RPC_NO_FILE, NULL);
}

/* As supervisord, which has the files open only while the process runs. */
static void clear_process_logs(const struct method_call *call)
{
    const struct process_config *config = call->process->config;
    const struct member *member = process_member(call->process);
    struct error error;
    enum rpc_fault fault = RPC_SUCCESS;
    for (size_t i = 0; member && member_pid(member) && i < COUNT_OF(config->streams); i++)
        if (config->streams[i].logfile &&
            child_logs_clear(config->streams[i].logfile, &error) == RPC_FAILED)
            fault = RPC_FAILED;
    answer(call->call->client, fault, NULL);
}

static void send_stdin(const struct method_call *call)
{
    const char *text = json_string_value(call->second);
    const struct member *member = process_member(call->process);
    enum rpc_fault fault = RPC_INCORRECT_PARAMETERS;
    if (text) {
        int cause =
            member ? runtime_write_input(member, text, json_string_length(call->second)) : EPIPE;
        fault = !cause ? RPC_SUCCESS : cause == EPIPE ? RPC_NO_FILE : RPC_FAILED;
    }
    answer(call->call->client, fault, NULL);
}

static void send_event(const struct method_call *call)
{
    struct buffer payload = {0};
    buffer_printf(&payload, "type:%s\n", call->first);
    if (json_is_string(call->second))
        buffer_add(&payload, json_string_value(call->second), json_string_length(call->second));
    listeners_post(runtime_listeners(call->supervisor->daemon->runtime),
                   EVENT_TYPE_REMOTE_COMMUNICATION, &payload);
    buffer_free(&payload);
    answer(call->call->client, RPC_SUCCESS, NULL);
}

static const struct method {
    const char *name;
    void (*run)(const struct method_call *call);
    enum { TAKES_NOTHING, TAKES_TEXT, TAKES_PROCESS } first;
} methods[] = {
    {"getTable", get_table, TAKES_NOTHING},
    {"getServers", get_servers, TAKES_NOTHING},
    {"getAllConfigInfo", get_config_info, TAKES_NOTHING},
    {"shutdown", shut_down, TAKES_NOTHING},
    {"restart", restart, TAKES_NOTHING},
    {"reloadConfig", reload_config, TAKES_NOTHING},
    {"addProcessGroup", add_group, TAKES_TEXT},
    {"removeProcessGroup", remove_group, TAKES_TEXT},
    {"startProcess", start_process, TAKES_PROCESS},
    {"clearLog", clear_log, TAKES_NOTHING},
    {"clearProcessLogs", clear_process_logs, TAKES_PROCESS},
    {"sendProcessStdin", send_stdin, TAKES_PROCESS},
    {"sendRemoteCommEvent", send_event, TAKES_TEXT},
};

static void run(const struct call *call)
{
    struct daemon *daemon = CONTAINER_OF(call->control->daemon.host, struct daemon, control_host);
    const json_t *params = json_object_get(call->request, "params");
    struct method_call given = {
        .call = call,
        .supervisor = CONTAINER_OF(daemon->front_end, struct supervisor, front_end),
        .first = json_string_value(json_array_get(params, 0)),
        .second = json_array_get(params, 1),
    };
    const struct method *method = methods;
    while (method < methods + COUNT_OF(methods) &&
           !text_equal(method->name, text_at(call->request, "method")))
        method++;

    if (method == methods + COUNT_OF(methods))
        answer_refuse(call->client, REFUSAL_BAD_REQUEST, "\"method\" must be one such as getTable");
    else if (method->first != TAKES_NOTHING && !given.first)
        answer_refuse(call->client, REFUSAL_BAD_REQUEST, "%s needs a string in \"params\"",
                      method->name);
    else if (method->first == TAKES_PROCESS &&
             !(given.process = groups_find_process(given.supervisor, given.first)))
        answer(call->client, RPC_BAD_NAME, NULL);
    else
        method->run(&given);
}

/* Both would put a tree in place that the list of groups does not describe. */
static void refuse(const struct call *call)
{
    answer_refuse(call->client, REFUSAL_UNKNOWN_COMMAND,
                  "supervisord has no %s; use supervisorctl update, or supervisorctl reload",
                  call->command->name);
}

const struct command *const methods_commands[] = {
    &(const struct command){
        .name = "supervisord", .reads_own_fields = true, .run = run, .release = release_waiter},
    &(const struct command){.name = "reload", .reads_own_fields = true, .run = refuse},
    &(const struct command){.name = "upgrade", .reads_own_fields = true, .run = refuse},
    NULL,
};

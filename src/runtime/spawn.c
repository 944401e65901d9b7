#include "runtime/spawn.h"

#include "base/text.h"
#include "loop/descriptor.h"
#include "runtime/check/checks.h"
#include "runtime/member_runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { FIRST_LISTEN_FD = 3, VARIABLES_MAX = 11 };

/* One spawn in the making. */
struct plan {
    struct runtime *runtime;
    struct member_runtime *resources;
    const struct spec_node *node;
    struct error *error;
    struct proc_tree_request request;

    struct buffer variables; /* each ends with a NUL */
    struct buffer descriptors;
    /* Made for this child alone, and closed here once it has its copies. */
    struct log_ends log_ends;
    int ready_end, input, listener_ends[2];
};

static void set_text(struct plan *plan, const char *name, const char *value)
{
    buffer_add_text(&plan->variables, name);
    buffer_add_char(&plan->variables, '=');
    buffer_add(&plan->variables, value, strlen(value) + 1);
}

static void set_number(struct plan *plan, const char *name, long long value)
{
    char text[24];
    snprintf(text, sizeof text, "%lld", value);
    set_text(plan, name, text);
}

static void set_unless_declared(struct plan *plan, const char *name, const char *value)
{
    for (spec_words each = plan->node->process->env; each && *each; each++) {
        const char *rest = text_after(*each, name);
        if (rest && *rest == '=')
            return;
    }
    set_text(plan, name, value);
}

/* What is not passed is /dev/null, if it is a standard stream. */
static void pass(struct plan *plan, int source, int target)
{
    struct proc_tree_descriptor descriptor = {source, target};
    if (source >= 0)
        buffer_add(&plan->descriptors, &descriptor, sizeof descriptor);
}

static void pass_streams(struct plan *plan, const int streams[STANDARD_STREAMS])
{
    for (int fd = 0; streams && fd < STANDARD_STREAMS; fd++)
        pass(plan, streams[fd], fd);
}

static bool connect_log(struct plan *plan, const struct spec_node *node)
{
    struct log_settings settings = member_runtime_log_settings(node);
    if (!log_connect(plan->runtime->output, &plan->resources->log, &settings, &plan->log_ends,
                     plan->error))
        return false;
    pass(plan, plan->listener_ends[1] >= 0 ? plan->listener_ends[1] : plan->log_ends.out,
         STDOUT_FILENO);
    pass(plan, plan->log_ends.err, STDERR_FILENO);
    return true;
}

/* Under supervisord stdin is a pipe that never ends, and `cat` is a service. A descriptor that is
 * open both ways is such a pipe on its own. Without /proc, stdin stays /dev/null. */
static void pass_endless_input(struct plan *plan)
{
    int ends[2];
    char path[sizeof "/proc/self/fd/2147483647"];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    snprintf(path, sizeof path, "/proc/self/fd/%d", ends[0]);
    plan->input = open(path, O_RDWR | O_CLOEXEC);
    pass(plan, plan->input, STDIN_FILENO);
    descriptor_close(&ends[0]);
    descriptor_close(&ends[1]);
}

static bool plan_streams(struct plan *plan, struct member *member)
{
    const struct spec_process *process = plan->node->process;
    if (process->foreground == FOREGROUND_DAEMON) {
        output_flush(plan->runtime->output);
        plan->request.takes_terminal = true;
        pass_streams(plan, (int[]){STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO});
    } else if (process->foreground == FOREGROUND_CLIENT) {
        pass_streams(plan, plan->resources->lent_streams);
    } else if (process->input == INPUT_EVENTS) {
        if (!listeners_connect(plan->runtime->listeners, member, plan->listener_ends, plan->error))
            return false;
        pass(plan, plan->listener_ends[0], STDIN_FILENO);
    } else if (process->input == INPUT_NONE && process->keeps_stdin_open) {
        pass_endless_input(plan);
    }
    return !process->captures_output || connect_log(plan, plan->node);
}

/* Each is named after the service, as systemd names it after its unit. */
static void name_sockets(struct plan *plan, int count)
{
    const struct spec_node *node = plan->node;
    const char *name = spec_node_name(node->instance && node->parent ? node->parent : node);
    struct buffer names = {0};
    for (int i = 0; i < count; i++)
        buffer_printf(&names, "%s%s", i ? ":" : "", name);
    set_unless_declared(plan, "LISTEN_FDNAMES", buffer_text(&names));
    plan->variables.failed |= names.failed;
    buffer_free(&names);
}

/* Returns the first descriptor that the sockets leave free. */
static int plan_sockets(struct plan *plan)
{
    const struct triggers *triggers = plan->resources->triggers;
    int next = FIRST_LISTEN_FD;
    for (size_t i = 0; i < triggers_socket_count(triggers); i++) {
        bool is_input = i == 0 && plan->node->process->input == INPUT_SOCKET;
        pass(plan, triggers_socket(triggers, i), is_input ? STDIN_FILENO : next++);
    }
    if (next > FIRST_LISTEN_FD) {
        set_number(plan, "LISTEN_FDS", next - FIRST_LISTEN_FD);
        name_sockets(plan, next - FIRST_LISTEN_FD);
        plan->request.sets_listen_pid = true;
    }
    return next;
}

static void on_ready_line(void *member)
{
    member_announced_ready(member);
}

static bool plan_checks(struct plan *plan, struct member *member, int first_free)
{
    const struct spec_checks *spec = plan->node->checks;
    if (spec->ready.kind == PROBE_FD && spec->ready.fd < first_free)
        return error_set(plan->error, "descriptor %d is taken: write ready = fd:%d", spec->ready.fd,
                         first_free);
    if (!checks_begin(&plan->resources->checks, &plan->runtime->dir_watch, member, &plan->ready_end,
                      plan->error))
        return false;
    pass(plan, plan->ready_end, spec->ready.fd);
    const char *address = checks_notify_address(plan->resources->checks);
    if (address)
        set_text(plan, "NOTIFY_SOCKET", address);
    if (spec->watchdog != NEVER) {
        set_number(plan, "WATCHDOG_USEC", spec->watchdog);
        /* The process that we start is not the one that stays, if it daemonises. */
        plan->request.sets_watchdog_pid = !spec->pid_file;
    }
    plan->request.pid_file = spec->pid_file;
    return spec->ready.kind != PROBE_LOG || log_expect(plan->resources->log, spec->ready.pattern,
                                                       on_ready_line, member, plan->error);
}

static void write_fault(struct buffer *out, const struct fault *fault)
{
    buffer_add_text(out, "{\"path\": ");
    text_add_json_string(out, fault->path);
    buffer_printf(out, ", \"code\": \"%s\", \"message\": ", fault_code_name(fault->code));
    text_add_json_string(out, fault->message);
    buffer_printf(out, ", \"phase\": \"%s\", \"final\": %s}\n", stop_cause_name(fault->phase),
                  fault->final ? "true" : "false");
}

/* A file in memory holds all of it at once, whether or not the hook ever reads. */
static bool plan_fault(struct plan *plan, const struct fault *fault)
{
    struct buffer text = {0};
    write_fault(&text, fault);
    bool written = !text.failed && (plan->input = memfd_create("error", MFD_CLOEXEC)) >= 0 &&
                   pwrite(plan->input, text.data, text.length, 0) == (ssize_t)text.length;
    if (!written)
        error_set_errno(plan->error, "cannot pass the error on");
    buffer_free(&text);
    pass(plan, plan->input, STDIN_FILENO);
    return written;
}

static bool plan_role(struct plan *plan, const struct task *task, const struct launch *launch)
{
    switch (task->role) {
    case TASK_MAIN: {
        bool has_streams = plan_streams(plan, task->member);
        log_begin_run(plan->resources->log);
        return has_streams && plan_checks(plan, task->member, plan_sockets(plan));
    }
    case TASK_PROBE:
        return true; /* it runs again and again, so its output would drown the service's */
    case TASK_ON_ERROR:
        return plan_fault(plan, launch->fault) && connect_log(plan, task->member->spec);
    case TASK_STOP_COMMAND:
    case TASK_CLEANUP:
    case TASK_ON_DISPOSE:
        break;
    }
    return connect_log(plan, plan->node);
}

static void plan_identity(struct plan *plan, const struct launch *launch)
{
    set_text(plan, "SCOPED_PATH", plan->node->path);
    if (plan->runtime->socket)
        set_text(plan, "SCOPED_SOCKET", plan->runtime->socket);
    if (plan->node->instance)
        set_number(plan, "SCOPED_INSTANCE", plan->node->instance);
    if (plan->node->process->supervisor_variables) {
        set_unless_declared(plan, "SUPERVISOR_ENABLED", "1");
        set_unless_declared(plan, "SUPERVISOR_PROCESS_NAME", spec_node_name(plan->node));
        set_unless_declared(plan, "SUPERVISOR_GROUP_NAME", spec_node_group(plan->node));
    }
    if (launch->subject)
        set_number(plan, "SCOPED_PID", launch->subject);
}

static struct proc_tree *carry_out(const struct plan *plan)
{
    if (plan->variables.failed || plan->descriptors.failed) {
        error_set(plan->error, "cannot run %s: %s", plan->request.argv[0], strerror(ENOMEM));
        return NULL;
    }
    const char *variables[VARIABLES_MAX + 1] = {0};
    for (size_t at = 0, count = 0; at < plan->variables.length && count < VARIABLES_MAX; count++) {
        variables[count] = plan->variables.data + at;
        at += strlen(variables[count]) + 1;
    }
    struct proc_tree_request request = plan->request;
    request.variables = variables;
    request.descriptors = (const void *)plan->descriptors.data;
    request.descriptor_count = plan->descriptors.length / sizeof *request.descriptors;
    return proc_tree_spawn(plan->runtime->manager, &request, plan->error);
}

bool spawn_task(struct runtime *runtime, struct task *task, const struct launch *launch,
                struct error *error)
{
    struct plan plan = {
        .runtime = runtime,
        .resources = member_runtime_provide(task->member, error),
        .node = launch->node,
        .error = error,
        .request = {.owner = task,
                    .member = task->member,
                    .spec = launch->spec,
                    .argv = launch->argv,
                    .subject = launch->subject,
                    .setup = launch->node->process},
        .log_ends = {LOG_DISCARD, LOG_DISCARD},
        .ready_end = -1,
        .input = -1,
        .listener_ends = {-1, -1},
    };
    plan_identity(&plan, launch);
    task->host_data = plan.resources && plan_role(&plan, task, launch) ? carry_out(&plan) : NULL;

    log_ends_close(&plan.log_ends);
    descriptor_close(&plan.ready_end);
    descriptor_close(&plan.input);
    descriptor_close(&plan.listener_ends[0]);
    descriptor_close(&plan.listener_ends[1]);
    buffer_free(&plan.variables);
    buffer_free(&plan.descriptors);
    return task->host_data != NULL;
}

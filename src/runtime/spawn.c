#include "runtime/internal.h"

#include "base/safe_open.h"
#include "base/text.h"
#include "core/status.h"
#include "loop/descriptor.h"
#include "runtime/budget.h"
#include "runtime/check/checks.h"
#include "runtime/member_runtime.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { VARIABLES_MAX = 16 };

/* Collects the variables and descriptors of one spawn. */
struct spawn_builder {
    struct runtime *runtime;
    struct member_runtime *resources;
    const struct spec_node *node;
    struct error *error;
    struct proc_tree_request request;

    struct buffer variables; /* each ends with a NUL */
    struct buffer descriptors;
    struct buffer group;
    struct input *kept_input; /* the member's, once the spawn is submitted */
    /* Made for this child alone, and closed here once it has its copies. */
    struct log_ends log_ends;
    int ready_end, input, listener_ends[2];
};

static void set_text(struct spawn_builder *builder, const char *name, const char *value)
{
    buffer_add_text(&builder->variables, name);
    buffer_add_char(&builder->variables, '=');
    buffer_add(&builder->variables, value, strlen(value) + 1);
}

static void set_number(struct spawn_builder *builder, const char *name, long long value)
{
    char text[24];
    snprintf(text, sizeof text, "%lld", value);
    set_text(builder, name, text);
}

static void set_unless_declared(void *context, const char *name, const char *value)
{
    struct spawn_builder *builder = context;
    for (spec_words each = builder->node->process->env; each && *each; each++) {
        const char *rest = text_after(*each, name);
        if (rest && *rest == '=')
            return;
    }
    set_text(builder, name, value);
}

/* What is not passed is /dev/null, if it is a standard stream. */
static void pass(struct spawn_builder *builder, int source, int target)
{
    struct proc_tree_descriptor descriptor = {source, target};
    if (source >= 0)
        buffer_add(&builder->descriptors, &descriptor, sizeof descriptor);
}

static void pass_streams(struct spawn_builder *builder, const int streams[STANDARD_STREAMS])
{
    for (int fd = 0; streams && fd < STANDARD_STREAMS; fd++)
        pass(builder, streams[fd], fd);
}

static bool connect_log(struct spawn_builder *builder, const struct spec_node *node)
{
    struct log_settings settings = member_runtime_log_settings(node);
    if (!log_connect(builder->runtime->output, &builder->resources->log, &settings,
                     &builder->log_ends, builder->error))
        return false;
    pass(builder,
         builder->listener_ends[1] >= 0 ? builder->listener_ends[1] : builder->log_ends.out,
         STDOUT_FILENO);
    pass(builder, builder->log_ends.err, STDERR_FILENO);
    return true;
}

/* Under supervisord stdin is a pipe that never ends, and `cat` is a service. A descriptor that is
 * open both ways is such a pipe on its own. Without /proc, stdin stays /dev/null. */
static void pass_endless_input(struct spawn_builder *builder)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    builder->input = open(safe_pin(ends[0]).path, O_RDWR | O_CLOEXEC);
    pass(builder, builder->input, STDIN_FILENO);
    descriptor_close(&ends[0]);
    descriptor_close(&ends[1]);
}

static bool pass_open_input(struct spawn_builder *builder)
{
    builder->kept_input =
        input_open_pipe(builder->runtime->sources.loop, &builder->input, builder->error);
    pass(builder, builder->input, STDIN_FILENO);
    return builder->kept_input != NULL;
}

static bool pass_terminal(struct spawn_builder *builder)
{
    struct log_settings settings = member_runtime_log_settings(builder->node);
    builder->kept_input =
        input_open_terminal(builder->runtime->sources.loop, &builder->input, builder->error);
    pass_streams(builder, (int[]){builder->input, builder->input, builder->input});
    builder->request.has_own_terminal = true;
    if (!getenv("TERM"))
        set_unless_declared(builder, "TERM", "xterm");
    return builder->kept_input &&
           log_connect_terminal(builder->runtime->output, &builder->resources->log, &settings,
                                input_descriptor(builder->kept_input), builder->error);
}

static void pass_inherited(struct spawn_builder *builder)
{
    const struct buffer *inherited = &builder->runtime->inherited;
    const int *fds = (const void *)inherited->data;
    for (size_t i = 0; i < inherited->length / sizeof *fds; i++)
        pass(builder, fds[i], fds[i]);
    builder->descriptors.failed |= inherited->failed;

    const char *pid = getenv("LISTEN_PID"), *count = getenv("LISTEN_FDS");
    const char *names = getenv("LISTEN_FDNAMES");
    if (inherited->length == 0 || !pid || !count || strtol(pid, NULL, 10) != getpid())
        return;
    set_text(builder, "LISTEN_FDS", count);
    if (names)
        set_text(builder, "LISTEN_FDNAMES", names);
    builder->request.sets_listen_pid = true;
}

static bool prepare_streams(struct spawn_builder *builder, struct member *member)
{
    const struct spec_process *process = builder->node->process;
    if (process->foreground == FOREGROUND_DAEMON) {
        output_flush(builder->runtime->output);
        builder->request.takes_terminal = true;
        pass_streams(builder, (int[]){STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO});
        pass_inherited(builder);
    } else if (process->foreground == FOREGROUND_CLIENT) {
        pass_streams(builder, builder->resources->lent_streams);
    } else if (process->input == INPUT_EVENTS) {
        if (!listeners_connect(builder->runtime->listeners, member, builder->listener_ends,
                               builder->error))
            return false;
        pass(builder, builder->listener_ends[0], STDIN_FILENO);
    } else if (process->input == INPUT_SOCKET) {
        /* prepare_sockets passes it */
    } else if (process->tty) {
        return pass_terminal(builder);
    } else if (process->opens_stdin ||
               (process->keeps_stdin_open && builder->runtime->keeps_inputs)) {
        if (!pass_open_input(builder))
            return false;
    } else if (process->keeps_stdin_open) {
        pass_endless_input(builder);
    }
    return !process->captures_output || connect_log(builder, builder->node);
}

/* Each is named after the service, as systemd names it after its unit. */
static void name_sockets(struct spawn_builder *builder, int count)
{
    const struct spec_node *node = builder->node;
    const char *name = spec_node_name(node->instance && node->parent ? node->parent : node);
    struct buffer names = {0};
    for (int i = 0; i < count; i++) {
        buffer_add_text(&names, i ? ":" : "");
        for (const char *at = name; *at; at++)
            buffer_add_char(&names, *at == ':' ? '_' : *at);
    }
    set_unless_declared(builder, "LISTEN_FDNAMES", buffer_text(&names));
    builder->variables.failed |= names.failed;
    buffer_free(&names);
}

static bool is_socket_in_use(struct member *root, int fd)
{
    MEMBER_EACH_WITHIN (member, root) {
        if (!triggers_have_socket(member_runtime_of(member)->triggers, fd))
            continue;
        for (const struct task *task = NULL; (task = member_next_task(member, task));)
            if (task->host_data)
                return true;
    }
    return false;
}

/* A run gets a socket that blocks, as the first did. The flag is shared, so it has to stay while
 * another run relies on it. */
static void restore_blocking(const struct spawn_builder *builder, int fd)
{
    int flags = fcntl(fd, F_GETFL);
    if (flags >= 0 && flags & O_NONBLOCK &&
        !is_socket_in_use(core_root(builder->runtime->driver.core), fd))
        fcntl(fd, F_SETFL, flags & ~O_NONBLOCK);
}

/* Returns the first descriptor that the sockets leave free. */
static int prepare_sockets(struct spawn_builder *builder)
{
    const struct triggers *triggers = builder->resources->triggers;
    int next = SPEC_FIRST_PASSED_FD;
    for (size_t i = 0; i < triggers_socket_count(triggers); i++) {
        bool is_input = i == 0 && builder->node->process->input == INPUT_SOCKET;
        int fd = triggers_socket(triggers, i);
        restore_blocking(builder, fd);
        pass(builder, fd, is_input ? STDIN_FILENO : next++);
    }
    if (next > SPEC_FIRST_PASSED_FD) {
        set_number(builder, "LISTEN_FDS", next - SPEC_FIRST_PASSED_FD);
        name_sockets(builder, next - SPEC_FIRST_PASSED_FD);
        builder->request.sets_listen_pid = true;
    }
    return next;
}

static void on_ready_line(void *member)
{
    member_announced_ready(member);
}

static bool prepare_checks(struct spawn_builder *builder, struct member *member, int first_free)
{
    const struct spec_checks *spec = builder->node->checks;
    if (spec->ready.kind == PROBE_FD && spec->ready.fd < first_free)
        return error_set(builder->error, "descriptor %d is taken: write ready = fd:%d",
                         spec->ready.fd, first_free);
    if (!checks_begin(&builder->resources->checks, &builder->runtime->dir_watch, member,
                      &builder->ready_end, builder->error))
        return false;
    if (builder->node->triggers->listen_count == 0 && !status_retiring_run(member).task)
        checks_probe_early(&builder->resources->checks, &builder->runtime->dir_watch, member,
                           builder->runtime->output);
    pass(builder, builder->ready_end, spec->ready.fd);
    const char *address = checks_notify_address(builder->resources->checks);
    if (address)
        set_text(builder, "NOTIFY_SOCKET", address);
    if (spec->watchdog != NEVER) {
        set_number(builder, "WATCHDOG_USEC", spec->watchdog);
        /* The process that we start is not the one that stays, if it daemonises. */
        builder->request.sets_watchdog_pid = !spec->pid_file;
    }
    builder->request.pid_file = spec->pid_file;
    return spec->ready.kind != PROBE_LOG || log_expect(builder->resources->log, spec->ready.pattern,
                                                       on_ready_line, member, builder->error);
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
static bool prepare_fault(struct spawn_builder *builder, const struct fault *fault)
{
    struct buffer text = {0};
    write_fault(&text, fault);
    bool written = !text.failed && (builder->input = memfd_create("error", MFD_CLOEXEC)) >= 0 &&
                   pwrite(builder->input, text.data, text.length, 0) == (ssize_t)text.length;
    if (!written)
        error_set_errno(builder->error, "cannot pass the error on");
    buffer_free(&text);
    pass(builder, builder->input, STDIN_FILENO);
    return written;
}

static bool prepare_role(struct spawn_builder *builder, const struct task *task,
                         const struct launch *launch)
{
    switch (task->role) {
    case TASK_MAIN: {
        bool has_streams = prepare_streams(builder, task->member);
        log_begin_run(builder->resources->log);
        return has_streams && prepare_checks(builder, task->member, prepare_sockets(builder));
    }
    case TASK_PROBE:
        /* It runs again and again, so in the log its output would drown the service's. */
        builder->log_ends.out = checks_capture_probe(&builder->resources->checks,
                                                     &builder->runtime->dir_watch, task->member);
        pass_streams(builder, (int[]){-1, builder->log_ends.out, builder->log_ends.out});
        return true;
    case TASK_ON_ERROR:
        return prepare_fault(builder, launch->fault) && connect_log(builder, task->member->spec);
    case TASK_STOP_COMMAND:
    case TASK_RETIRING: /* it was spawned as the main task */
    case TASK_RELOAD_COMMAND:
    case TASK_CLEANUP:
    case TASK_ON_DISPOSE:
        break;
    }
    return connect_log(builder, builder->node);
}

static void prepare_identity(struct spawn_builder *builder, const struct launch *launch)
{
    set_text(builder, "SCOPED_PATH", builder->node->path);
    if (builder->runtime->socket)
        set_text(builder, "SCOPED_SOCKET", builder->runtime->socket);
    if (builder->node->instance)
        set_number(builder, "SCOPED_INSTANCE", builder->node->instance);
    if (builder->node->process->supervisor_variables)
        supervisord_each_variable(builder->node, set_unless_declared, builder);
    /* Programs trust an inherited PWD, which would name the daemon's directory. */
    const char *directory = builder->node->process->directory;
    if (directory && *directory == '/' && getenv("PWD"))
        set_unless_declared(builder, "PWD", directory);
    if (launch->subject)
        set_number(builder, "SCOPED_PID", launch->subject);
}

static struct proc_tree *submit(const struct spawn_builder *builder)
{
    if (builder->variables.failed || builder->descriptors.failed) {
        error_set(builder->error, "cannot run %s: %s", builder->request.argv[0], strerror(ENOMEM));
        return NULL;
    }
    const char *variables[VARIABLES_MAX + 1] = {0};
    for (size_t at = 0, count = 0; at < builder->variables.length && count < VARIABLES_MAX;
         count++) {
        variables[count] = builder->variables.data + at;
        at += strlen(variables[count]) + 1;
    }
    struct proc_tree_request request = builder->request;
    request.variables = variables;
    request.group = builder->group.data;
    request.descriptors = (const void *)builder->descriptors.data;
    request.descriptor_count = builder->descriptors.length / sizeof *request.descriptors;
    return proc_tree_spawn(builder->runtime->manager, &request, builder->error);
}

bool spawn_task(struct runtime *runtime, struct task *task, const struct launch *launch,
                struct error *error)
{
    struct spawn_builder builder = {
        .runtime = runtime,
        .resources = member_runtime_provide(task->member, error),
        .node = launch->node,
        .error = error,
        .request = {.owner = task,
                    .spec = launch->spec,
                    .argv = launch->argv,
                    .subject = launch->subject,
                    .makes_directories = task->role == TASK_MAIN,
                    .setup = launch->node->process},
        .log_ends = {LOG_DISCARD, LOG_DISCARD},
        .ready_end = -1,
        .input = -1,
        .listener_ends = {-1, -1},
    };
    prepare_identity(&builder, launch);
    task->host_data = builder.resources &&
                              budget_prepare_spawn(runtime, task->member, &builder.group, error) &&
                              prepare_role(&builder, task, launch)
                          ? submit(&builder)
                          : NULL;

    if (task->host_data && builder.kept_input)
        input_keep(&builder.resources->inputs, builder.kept_input, task->host_data);
    else
        input_free(builder.kept_input);
    /* So that the other end of a pipe sees when the command closes it. */
    if (task->host_data && builder.request.takes_terminal)
        inherited_close(&runtime->inherited);
    log_ends_close(&builder.log_ends);
    descriptor_close(&builder.ready_end);
    descriptor_close(&builder.input);
    descriptor_close(&builder.listener_ends[0]);
    descriptor_close(&builder.listener_ends[1]);
    buffer_free(&builder.variables);
    buffer_free(&builder.descriptors);
    buffer_free(&builder.group);
    if (task->role == TASK_MAIN)
        member_runtime_drop_if_empty(task->member);
    return task->host_data != NULL;
}

/* The front end: what the daemon's start, events, signals and messages mean to supervisord. */
#include "supervisord/daemon/supervisor.h"

#include "base/safe_open.h"
#include "base/signals.h"
#include "loop/descriptor.h"
#include "output/lines.h"
#include "supervisord/events/listener.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define STOP_REPORT_SECONDS 3.0

static struct supervisor *supervisor_of(struct output_hooks *hooks)
{
    return CONTAINER_OF(hooks, struct supervisor, front_end.output);
}

static void note_failure(struct supervisor *supervisor, const char *cause)
{
    if (!supervisor->is_up && !supervisor->failure.length)
        buffer_printf(&supervisor->failure, "Error: %s\n", cause);
}

static void tell(struct output_hooks *hooks, const struct output_message *message)
{
    static const enum log_level levels[] = {[LEVEL_TRACE] = LOG_LEVEL_TRACE,
                                            [LEVEL_INFO] = LOG_LEVEL_INFO,
                                            [LEVEL_WARNING] = LOG_LEVEL_WARN,
                                            [LEVEL_ERROR] = LOG_LEVEL_ERROR};
    if (message->level == LEVEL_ERROR)
        note_failure(supervisor_of(hooks), message->text);
    main_log_say(supervisor_of(hooks), levels[message->level], "%s%s%s",
                 message->path ? message->path : "", message->path ? ": " : "", message->text);
}

static void on_gateway_output(struct supervisor *supervisor, struct lines lines)
{
    if (!supervisor->is_up) {
        buffer_add(&supervisor->failure, lines.bytes, lines.size);
        return;
    }
    for (struct log_line line; lines_take(&lines, &line);)
        main_log_say(supervisor, LOG_LEVEL_WARN, "%.*s", (int)line.length, line.text);
}

static void filter(struct output_hooks *hooks, struct lines *lines)
{
    struct process *process = groups_find_process(supervisor_of(hooks), lines->path);
    if (process)
        child_logs_filter(process, lines);
    else if (strcmp(lines->path, GATEWAY_PATH) == 0)
        on_gateway_output(supervisor_of(hooks), *lines);
}

static void on_listener_output(void *supervisor, const struct member *listener, const char *bytes,
                               size_t size)
{
    struct lines lines = {
        .path = listener->spec->path, .bytes = bytes, .size = size, .stream = LOG_STDOUT};
    filter(&((struct supervisor *)supervisor)->front_end.output, &lines);
    log_put(runtime_log(listener), LOG_STDOUT, lines.bytes, lines.size);
}

static void announce_servers(struct supervisor *supervisor)
{
    const struct globals *globals = supervisor->globals;
    for (size_t i = 0; i < globals->server_count; i++) {
        if (globals->has_rpcinterface)
            main_log_say(supervisor, LOG_LEVEL_INFO, "RPC interface 'supervisor' initialized");
        if (!globals->servers[i].username)
            main_log_say(supervisor, LOG_LEVEL_CRITICAL,
                         "Server '%s' running without any HTTP authentication checking",
                         globals->servers[i].section);
    }
}

/* An image may give the user the pid file, and not its directory. */
static char *write_pid_file(const char *path, struct error *error)
{
    char *copy = pid_file_write(path, error);
    int fd = copy ? -1
                  : safe_open(path, SAFE_WRITE, O_WRONLY | O_TRUNC, 0, "write", NULL,
                              &(struct error){0});
    if (fd >= 0 && dprintf(fd, "%d\n", getpid()) > 0)
        copy = strdup(path);
    descriptor_close(&fd);
    return copy;
}

/* Not before the servers have their addresses: these files may be another instance's. */
static void finish_startup(struct supervisor *supervisor)
{
    struct error error;
    supervisor->is_up = true;
    on_gateway_output(supervisor, (struct lines){.bytes = supervisor->failure.data,
                                                 .size = supervisor->failure.length});
    announce_servers(supervisor);
    if (!supervisor->globals->nocleanup)
        child_logs_clean_up(supervisor);
    LIST_EACH (link, &supervisor->groups)
        child_logs_create(CONTAINER_OF(link, struct group, link));
    if ((supervisor->pid_file = write_pid_file(supervisor->globals->pidfile, &error)))
        main_log_say(supervisor, LOG_LEVEL_INFO, "supervisord started with pid %d", getpid());
    else
        main_log_say(supervisor, LOG_LEVEL_CRITICAL, "could not write pidfile %s (%s)",
                     supervisor->globals->pidfile, error.message);
}

static void follow_other(struct supervisor *supervisor, const struct event *event)
{
    const char *path = event->member->spec->path;
    bool is_gateway = strcmp(path, GATEWAY_PATH) == 0;
    if (event->kind == EVENT_FAULT) {
        struct error cause;
        error_set(&cause, "%s %s", is_gateway ? "scoped-gateway" : path, event->fault->message);
        note_failure(supervisor, cause.message);
        main_log_say(supervisor, LOG_LEVEL_ERROR, "%s", cause.message);
    } else if (event->kind != EVENT_STATE) {
        return;
    } else if (is_gateway && event->state == STATE_RUNNING && !supervisor->is_up) {
        finish_startup(supervisor);
    } else if (!event->member->parent && event->state == STATE_ACTIVE) {
        /* The caller may read the log at once. */
        output_await_writes(supervisor->daemon->output, &(struct error){0});
        startup_release_starter(supervisor->starter, NULL);
    }
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct supervisor *supervisor = CONTAINER_OF(observer, struct supervisor, observer);
    struct process *process = groups_find_process(supervisor, event->member->spec->path);
    if (process)
        process_follow(process, event);
    else
        follow_other(supervisor, event);
}

static void report_unstopped(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    struct supervisor *supervisor = CONTAINER_OF(timer, struct supervisor, stop_report);
    struct buffer names = {0};
    LIST_EACH (link, &supervisor->groups)
        GROUP_EACH_PROCESS (process, CONTAINER_OF(link, struct group, link))
            if (!process_is_stopped(process))
                buffer_printf(&names, "%s%s", names.length ? ", " : "", process->config->name);
    if (names.length)
        main_log_say(supervisor, LOG_LEVEL_INFO, "waiting for %s to die", names.data);
    buffer_free(&names);
}

void supervisor_leave(struct supervisor *supervisor, enum supervisor_state state)
{
    if (supervisor->state == SUPERVISOR_RUNNING) {
        report_unstopped(NULL, &supervisor->stop_report, 0);
        ev_timer_again(supervisor->daemon->loop, &supervisor->stop_report);
        core_shutdown(supervisor->daemon->core, CAUSE_MANUAL, 0);
    }
    if (state < supervisor->state)
        supervisor->state = state;
}

static void on_signal(struct front_end *front_end, int signal)
{
    struct supervisor *supervisor = CONTAINER_OF(front_end, struct supervisor, front_end);
    struct signal_text name = signal_name(signal);
    if (signal == SIGTERM || signal == SIGINT || signal == SIGQUIT) {
        main_log_say(supervisor, LOG_LEVEL_WARN, "received %s indicating exit request", name.text);
        supervisor_leave(supervisor, SUPERVISOR_SHUTDOWN);
    } else if (signal == SIGHUP && supervisor->state == SUPERVISOR_SHUTDOWN) {
        main_log_say(supervisor, LOG_LEVEL_WARN,
                     "ignored SIGHUP indicating restart request (shutdown in progress)");
    } else if (signal == SIGHUP) {
        main_log_say(supervisor, LOG_LEVEL_WARN, "received SIGHUP indicating restart request");
        supervisor_leave(supervisor, SUPERVISOR_RESTARTING);
    } else if (signal == SIGUSR2) {
        main_log_say(supervisor, LOG_LEVEL_INFO, "received SIGUSR2 indicating log reopen request");
        main_log_say(supervisor, LOG_LEVEL_INFO, "supervisord logreopen");
        output_flush(supervisor->daemon->output);
        output_reopen(supervisor->daemon->output);
    }
}

static bool start(struct front_end *front_end, struct daemon *daemon, struct error *error)
{
    struct supervisor *supervisor = CONTAINER_OF(front_end, struct supervisor, front_end);
    const struct member *gateway = core_find(daemon->core, GATEWAY_PATH);
    supervisor->daemon = daemon;
    if (!main_log_open(supervisor, error))
        return false;
    daemon->control_host.commands = methods_commands;
    core_observe(daemon->core, &supervisor->observer);
    struct listeners_options options = {.identifier = supervisor->globals->identifier,
                                        .hidden = gateway,
                                        .on_output = on_listener_output,
                                        .context = supervisor,
                                        .posts_output = true};
    listeners_configure(runtime_listeners(daemon->runtime), &options);
    runtime_keep_inputs(daemon->runtime);
    if (!gateway)
        finish_startup(supervisor);
    return true;
}

static void stop(struct front_end *front_end)
{
    struct supervisor *supervisor = CONTAINER_OF(front_end, struct supervisor, front_end);
    if (supervisor->daemon)
        ev_timer_stop(supervisor->daemon->loop, &supervisor->stop_report);
    LIST_EACH_SAFE (link, &supervisor->groups)
        groups_free(CONTAINER_OF(link, struct group, link));
    log_remove(supervisor->log);
    log_remove(supervisor->console);
    supervisor->log = supervisor->console = NULL;
    pid_file_remove(supervisor->pid_file);
    supervisor->pid_file = NULL;
}

static struct spec *compose_first(struct supervisor *supervisor, struct error *error)
{
    const struct supervisord_file *file = supervisor->first_file;
    for (size_t i = 0; i < file->group_count; i++) {
        struct group *group = groups_insert(supervisor, &file->groups[i]);
        if (!group) {
            error_set(error, "out of memory");
            return NULL;
        }
        group->stage = GROUP_ACTIVE;
    }
    return groups_compose(supervisor, error);
}

void supervisor_run(struct supervisor *supervisor)
{
    struct arguments arguments = {
        .file = supervisor->request.path, .socket = supervisor->socket, .grace = NEVER};
    struct error error;
    supervisor->state = SUPERVISOR_RUNNING;
    supervisor->observer.notify = on_event;
    supervisor->last_file = supervisord_file_retain(supervisor->first_file);
    supervisor->request.running = supervisor->globals;
    list_init(&supervisor->groups);
    list_init(&supervisor->waiters);
    ev_timer_init(&supervisor->stop_report, report_unstopped, 0, STOP_REPORT_SECONDS);
    supervisor->front_end = (struct front_end){.spec = compose_first(supervisor, &error),
                                               .output = {tell, filter},
                                               .start = start,
                                               .signal = on_signal,
                                               .stop = stop};
    if (!supervisor->front_end.spec)
        note_failure(supervisor, error.message);
    else if (daemon_run_behind(&supervisor->front_end, &arguments) != 0)
        note_failure(supervisor, "supervisord could not start");

    supervisor->daemon = NULL;
    stop(&supervisor->front_end);
    supervisord_file_release(supervisor->last_file);
    for (size_t i = 0; i < COUNT_OF(supervisor->filtered); i++)
        buffer_free(&supervisor->filtered[i]);
}

#include "scoped/daemon.h"

#include "loop/loop.h"
#include "process/spawn/child.h"
#include "runtime/check/checks.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/resource.h>
#include <unistd.h>

/* For the crash state file and its inotify watch (2), a client and one that has just hung up (2),
 * a look at the configuration (1), and a spawn: a pipe, two copies and a cgroup (5). */
enum { LEAST_FREE_DESCRIPTORS = 10 };

bool daemon_open_standard_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && errno == EBADF && open("/dev/null", O_RDWR) != fd &&
            open("/", O_RDONLY) != fd)
            return false;
    return true;
}

static void on_log_fault(void *context, const char *path, const char *message, bool is_unsafe_path)
{
    struct daemon *daemon = context;
    struct member *member = daemon->core ? core_find(daemon->core, path ? path : "/") : NULL;
    if (member)
        core_report(member, is_unsafe_path ? FAULT_UNSAFE_PATH : FAULT_LOG_FAILED, message);
    else
        output_say(daemon->output, LEVEL_ERROR, path, "%s", message);
}

static bool claim_socket(struct daemon *daemon, const struct spec *spec, struct error *error)
{
    const char *given = daemon->arguments->socket;
    const char *path = given ? given : spec->daemon.socket;
    bool unwanted = given ? strcasecmp(given, "none") == 0
                          : spec->daemon.no_socket || (daemon->arguments->command && !path);
    if (unwanted || daemon->restore.state)
        return true;
    switch (control_socket_claim(&daemon->socket, path, spec->daemon.socket_group, error)) {
    case CLAIM_DONE:
        break;
    case CLAIM_NO_DEFAULT:
        output_say(daemon->output, LEVEL_WARNING, NULL, "%s", error->message);
        break;
    case CLAIM_FAILED:
        return false;
    }
    return true;
}

static void on_recovered(void *context)
{
    struct daemon *daemon = context;
    daemon->phase = DAEMON_RUNNING;
    socket_guard_start(&daemon->socket_guard, daemon);
    checks_remove_stale_sockets();
    const struct arguments *arguments = daemon->arguments;
    struct error error;
    if (project_boot(daemon->core, arguments->only, arguments->only_count, &error))
        return;
    output_say(daemon->output, LEVEL_ERROR, NULL, "%s", error.message);
    daemon->lacks_path = true;
    core_shutdown(daemon->core, CAUSE_MANUAL, 0);
    core_boot(daemon->core);
}

static void on_strays_stopped(void *context)
{
    struct daemon *daemon = context;
    daemon->phase = DAEMON_LEAVING;
    ev_feed_event(daemon->loop, &daemon->exit_check, EV_PREPARE);
}

/* Runs before each poll. core_finished is asked again after the strays are stopped, since
 * reporting one may start an on_error command. */
static void check_for_exit(struct ev_loop *loop, ev_prepare *watcher, int events UNUSED)
{
    struct daemon *daemon = CONTAINER_OF(watcher, struct daemon, exit_check);
    if (!core_finished(daemon->core))
        return;
    if (daemon->phase == DAEMON_LEAVING) {
        ev_break(loop, EVBREAK_ALL);
    } else if (daemon->phase == DAEMON_RUNNING) {
        daemon->phase = DAEMON_STOPPING_STRAYS;
        runtime_stop_strays(daemon->runtime, core_root(daemon->core)->spec->policy->grace,
                            (struct runtime_callback){on_strays_stopped, daemon});
    }
}

static bool open_output(struct daemon *daemon, struct error *error)
{
    daemon->loop = loop_new();
    if (!daemon->loop)
        return error_set_errno(error, "cannot make the event loop");
    struct output_options options = {.format = daemon->arguments->format,
                                     .quiet = daemon->arguments->quiet,
                                     .fault = on_log_fault,
                                     .context = daemon};
    if (daemon->front_end)
        options.hooks = &daemon->front_end->output;
    daemon->output = output_new(daemon->loop, &options, error);
    return daemon->output;
}

static bool assemble(struct daemon *daemon, struct spec *spec, struct error *error)
{
    if (!signals_watch(daemon, error) || !claim_socket(daemon, spec, error))
        return false;
    daemon->runtime = runtime_new(&(struct runtime_options){.loop = daemon->loop,
                                                            .output = daemon->output,
                                                            .containment = spec->daemon.containment,
                                                            .socket = daemon->socket.path,
                                                            .expected = spec->count,
                                                            .takes_change = env_watch_restarts,
                                                            .context = daemon,
                                                            .saved = daemon->restore.runtime,
                                                            .preflight = daemon->restore.preflight},
                                  error);
    bool starts_tree = !daemon->restore.state && daemon->arguments->mode != MODE_RECOVER;
    if (!daemon->runtime || (starts_tree && !runtime_can_limit(daemon->runtime, spec, error)))
        return false;
    daemon->core = core_new(spec, runtime_host(daemon->runtime));
    if (!daemon->core)
        return error_set(error, "out of memory");

    runtime_drive(daemon->runtime, daemon->core);
    if (!daemon->front_end)
        event_log_start(&daemon->event_log, daemon->core, daemon->output, daemon->arguments);
    if (daemon->arguments->is_project)
        project_observe(&daemon->project, daemon->core, daemon->output);
    systemd_start(&daemon->systemd, daemon->loop, daemon->core);
    ev_prepare_init(&daemon->exit_check, check_for_exit);
    ev_prepare_start(daemon->loop, &daemon->exit_check);
    return control_host_start(daemon, error) &&
           (!daemon->front_end || daemon->front_end->start(daemon->front_end, daemon, error));
}

/* Optional parts such as inotify ignore EMFILE, so start-up can succeed with no descriptor left. */
static bool has_descriptors_to_work(struct error *error)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return true;
    int unused = 0;
    for (int fd = 0; (rlim_t)fd < limit.rlim_cur && unused < LEAST_FREE_DESCRIPTORS; fd++)
        unused += fcntl(fd, F_GETFD) < 0;
    errno = EMFILE;
    return unused == LEAST_FREE_DESCRIPTORS ||
           error_set_errno(error, "cannot work with a limit of %llu descriptors (ulimit -n)",
                           (unsigned long long)limit.rlim_cur);
}

static void write_pid_file(struct daemon *daemon)
{
    const char *path = daemon_spec(daemon)->daemon.pid_file;
    struct error error;
    if (path && !(daemon->pid_file = pid_file_write(path, &error)))
        output_say(daemon->output, LEVEL_WARNING, NULL, "%s", error.message);
}

static void free_parts(struct daemon *daemon)
{
    upgrade_cancel(&daemon->upgrade);
    control_free(daemon->control);
    systemd_stop(&daemon->systemd);
    if (daemon->core)
        core_free(daemon->core);
    daemon->core = NULL;
    if (daemon->front_end)
        daemon->front_end->stop(daemon->front_end);
    if (daemon->runtime)
        runtime_free(daemon->runtime);
    checks_remove_stale_sockets(); /* a child of the last daemon may have held one at our start */
    pid_file_remove(daemon->pid_file);
    control_socket_release(&daemon->socket);
    socket_guard_stop(&daemon->socket_guard);
    signals_unwatch(daemon);
    output_finish(daemon->output);
    output_free(daemon->output);
}

static bool become(const struct account *account)
{
    return setgroups((size_t)account->group_count, account->groups) == 0 &&
           setresgid(account->gid, account->gid, account->gid) == 0 &&
           setresuid(account->uid, account->uid, account->uid) == 0;
}

bool daemon_switch_user(const char *user, struct error *error)
{
    if (!user)
        return true;
    struct arena arena = {0};
    struct account account;
    bool switched = account_look_up(&account, user, NULL, &arena, error) &&
                    (account.uid == geteuid() || become(&account) ||
                     error_set_errno(error, "cannot become user %s", user));
    arena_free(&arena);
    return switched;
}

static void on_recovery_deadline(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    runtime_hurry(CONTAINER_OF(timer, struct daemon, recovery_deadline)->runtime);
}

/* For --recover: the root never starts, and its deadline holds for what the last daemon left. */
static void only_recover(struct daemon *daemon)
{
    usec_t deadline = core_root(daemon->core)->spec->policy->deadline;
    core_shutdown(daemon->core, CAUSE_MANUAL, 0);
    ev_timer_init(&daemon->recovery_deadline, on_recovery_deadline, (double)deadline / SECOND, 0);
    if (deadline != NEVER)
        ev_timer_start(daemon->loop, &daemon->recovery_deadline);
}

static int supervise(struct daemon *daemon, struct spec *spec)
{
    struct error error;
    /* An upgrade keeps the uid, even if a reload has changed `daemon_user`. */
    const char *user = daemon->restore.state ? NULL : spec->daemon.user;
    bool assembled = daemon_switch_user(user, &error) && assemble(daemon, spec, &error) &&
                     (daemon->restore.state || has_descriptors_to_work(&error));
    spec_release(spec);
    if (!assembled) {
        output_say(daemon->output, LEVEL_ERROR, NULL, "%s", error.message);
        return EXIT_FAILURE;
    }
    daemon->control_host.is_project = daemon->arguments->is_project;
    if (daemon->restore.state) {
        daemon->phase = DAEMON_RUNNING;
        restore_complete(&daemon->restore, &daemon->upgrade.parts);
        socket_guard_start(&daemon->socket_guard, daemon);
    } else {
        write_pid_file(daemon);
        if (daemon->arguments->mode == MODE_RECOVER)
            only_recover(daemon);
        runtime_recover(daemon->runtime, (struct runtime_callback){on_recovered, daemon});
    }
    daemon->upgrade.parts.pid_file = daemon->pid_file;
    ev_run(daemon->loop, 0);
    if (daemon->lacks_path)
        return EXIT_NO_SUCH_PATH;
    int status = core_exit_status(daemon->core);
    /* A Procfile's entries all lead, and one that obeys its stop signal has not failed. */
    if (daemon->arguments->is_project && status == 128 + SIGTERM && daemon->project.was_stopped)
        status = EXIT_SUCCESS;
    if (daemon->arguments->quiet && (status || daemon->event_log.saw_failure))
        event_log_last_lines(daemon->output, daemon->core);
    return status && daemon->arguments->own_status ? EXIT_FAILURE : status;
}

/* A mistake in the file must not keep old services running, and is for the next start to report. */
static struct spec *load_to_recover(const struct arguments *given)
{
    struct arguments arguments = *given;
    struct config_report report = {0};
    struct spec *spec = arguments_load(&arguments, CONFIG_TO_RUN, &report);
    if (!spec) {
        arguments.file = "/dev/null";
        spec = arguments_load(&arguments, CONFIG_TO_RUN, &report);
    }
    buffer_free(&report.text);
    return spec;
}

/* After an upgrade the spec comes from the saved state, not from the files. */
static struct spec *find_spec(struct daemon *daemon, struct config_report *report)
{
    struct restore *restore = &daemon->restore;
    if (daemon->front_end)
        return daemon->front_end->spec;
    if (!restore->state) {
        daemon->binary = upgrade_find_binary();
        return daemon->arguments->mode == MODE_RECOVER
                   ? load_to_recover(daemon->arguments)
                   : arguments_load(daemon->arguments, CONFIG_TO_RUN, report);
    }
    daemon->binary = restore->binary;
    daemon->pid_file = restore->pid_file;
    daemon->socket = restore->socket;
    daemon->started = restore->started;
    return restore->spec;
}

bool daemon_preflight(char **argv, const struct restore *restore, struct error *error)
{
    struct arguments arguments;
    struct error cause;
    if (!arguments_parse(&arguments, argv, &cause))
        return error_set(error, "it rejects the daemon's arguments: %s", cause.message);
    if (arguments.mode != MODE_RUN)
        return error_set(error, "it would not run as a daemon with the daemon's arguments");
    struct daemon daemon = {.arguments = &arguments, .restore = *restore};
    struct spec *spec = find_spec(&daemon, NULL);
    /* systemd must not get READY=1 from the preflight. */
    unsetenv("NOTIFY_SOCKET");
    return open_output(&daemon, error) && assemble(&daemon, spec, error) &&
           restore_apply(&daemon.restore, &daemon.upgrade.parts, error);
}

int daemon_run(const struct arguments *arguments)
{
    return daemon_run_behind(NULL, arguments);
}

int daemon_run_behind(struct front_end *front_end, const struct arguments *arguments)
{
    struct daemon daemon = {
        .arguments = arguments, .front_end = front_end, .started = monotonic_now()};
    /* The kernel drops what PID 1 is not ready for. Anyone else may still be interrupted. */
    if (getpid() == 1)
        signals_hold();
    struct error error;
    if (!restore_open(&daemon.restore, &error)) {
        fprintf(stderr, "scoped: cannot take over: %s\n", error.message);
        return EXIT_FAILURE;
    }
    struct config_report report = {0};
    struct spec *spec = find_spec(&daemon, &report);
    int status = spec ? EXIT_FAILURE : EXIT_USAGE;
    if (!spec) {
        fputs(config_report_text(&report), stderr);
    } else if (!open_output(&daemon, &error)) {
        fprintf(stderr, "scoped: %s\n", error.message);
        spec_release(spec);
    } else {
        event_log_findings(daemon.output, config_report_text(&report));
        buffer_free(&report.text);
        status = supervise(&daemon, spec);
        free_parts(&daemon);
    }
    buffer_free(&report.text);
    free(daemon.binary);
    if (daemon.loop)
        ev_loop_destroy(daemon.loop);
    return status;
}

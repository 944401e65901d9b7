/* Gives the control server what it needs from the runtime, the configuration and the upgrade. */
#include "scoped/daemon.h"

#include "spec/builder.h"
#include "supervisord/config/dialect.h"

static struct daemon *daemon_of(struct control_host *host)
{
    return CONTAINER_OF(host, struct daemon, control_host);
}

static int64_t limit_use(struct control_host *host, const struct member *member, const char *file,
                         const char *key)
{
    return runtime_limit_use(daemon_of(host)->runtime, member, file, key);
}

static void survey(struct control_host *host)
{
    runtime_survey(daemon_of(host)->runtime);
}

static void each_pid(struct control_host *host, const struct task *task, pid_visitor *visit,
                     void *context)
{
    runtime_each_pid(daemon_of(host)->runtime, task, visit, context);
}

static const struct task *task_of(struct control_host *host, pid_t pid)
{
    return runtime_task_of(daemon_of(host)->runtime, pid);
}

static bool files_differ(struct control_host *host)
{
    return reload_is_due(daemon_of(host));
}

static struct spec *load(struct control_host *host, bool dry_run, struct buffer *findings)
{
    return reload_read(daemon_of(host), dry_run, findings);
}

static struct spec *load_scaled(struct control_host *host, const char *pool, uint32_t size,
                                struct buffer *findings)
{
    const struct daemon *daemon = daemon_of(host);
    struct config_previous previous = {core_wanted_spec(daemon->core), pool, size};
    struct config_report report = {0};
    struct spec *spec = arguments_load_again(daemon->arguments, previous, &report);
    *findings = report.text;
    return spec;
}

static struct spec *load_exec(const struct transient *transient)
{
    struct spec_exec exec = {.path = transient->path,
                             .argv = transient->argv,
                             .client = transient->origin,
                             .drains = transient->drain};
    return spec_for_exec(member_spec_owner(transient->model), transient->model->spec, &exec);
}

static struct spec *load_with(const struct daemon *daemon, const struct transient *transient,
                              struct buffer *findings)
{
    struct buffer file = {0};
    if (transient->file[0] != '/' && transient->directory)
        buffer_printf(&file, "%s/", transient->directory);
    buffer_add_text(&file, transient->file);
    struct config_options options = {
        .dialect = &supervisord_dialect,
        .file = buffer_text(&file),
        .environment = transient->environment,
        .socket = daemon->socket.path,
        .command = transient->argv,
        .foreground = FOREGROUND_CLIENT,
        .command_directory = transient->directory,
        .command_origin = transient->origin,
        .mount = transient->path,
        .parent = transient->model->spec,
    };
    struct config_report report = {0};
    struct spec *spec = file.failed ? NULL : config_load(&options, &report);
    *findings = report.text;
    buffer_free(&file);
    return spec;
}

static struct spec *load_transient(struct control_host *host, const struct transient *transient,
                                   struct buffer *findings)
{
    return transient->file ? load_with(daemon_of(host), transient, findings) : load_exec(transient);
}

static void upgrade(struct control_host *host)
{
    upgrade_begin(&daemon_of(host)->upgrade);
}

static void cancel_upgrade(struct control_host *host)
{
    upgrade_cancel(&daemon_of(host)->upgrade);
}

bool control_host_start(struct daemon *daemon, struct error *error)
{
    if (!daemon->socket.path)
        return true;
    daemon->control_host = (struct control_host){
        .containment = runtime_containment_name(daemon->runtime),
        .log_of = runtime_log,
        .status_text = runtime_status_text,
        .next_cron = runtime_next_cron,
        .changed_file = runtime_changed_file,
        .each_resource = runtime_each_resource,
        .limit_use = limit_use,
        .survey = survey,
        .each_pid = each_pid,
        .signal_failure = runtime_signal_failure,
        .task_of = task_of,
        .write_input = runtime_write_input,
        .resize_terminal = runtime_resize_terminal,
        .files_differ = files_differ,
        .load = load,
        .load_scaled = load_scaled,
        .load_transient = load_transient,
        .lend_streams = runtime_lend_streams,
        .upgrade = upgrade,
        .cancel_upgrade = cancel_upgrade,
    };
    struct control_options options = {
        .loop = daemon->loop,
        .core = daemon->core,
        .output = daemon->output,
        .host = &daemon->control_host,
        .socket = &daemon->socket,
        .started = daemon->started,
    };
    daemon->control = control_new(&options, error);
    daemon->upgrade.parts = (struct upgrade_parts){
        .daemon = options,
        .control = daemon->control,
        .runtime = daemon->runtime,
        .binary = daemon->binary,
        .argv = daemon->arguments->argv,
    };
    return daemon->control != NULL;
}

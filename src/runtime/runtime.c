#include "runtime/runtime.h"

#include "output/output.h"
#include "runtime/check/checks.h"
#include "runtime/internal.h"
#include "runtime/member_runtime.h"

#include <stdlib.h>

struct runtime *runtime_new(const struct runtime_options *options, struct error *error)
{
    struct runtime *runtime = malloc(sizeof *runtime);
    if (!runtime) {
        error_set_errno(error, "cannot start");
        return NULL;
    }
    *runtime = (struct runtime){
        .host = host_functions,
        .observer.notify = host_observe,
        .output = options->output,
        .socket = options->socket,
        .sources = {.loop = options->loop,
                    .dir_watch = &runtime->dir_watch,
                    .control_socket = options->socket,
                    .takes_change = options->takes_change,
                    .context = options->context},
    };
    if (!options->saved)
        inherited_find(&runtime->inherited);
    spawn_queue_init(&runtime->spawn_queue);
    scratch_init(&runtime->scratch, options->loop, options->output, options->socket);
    dir_watch_init(&runtime->dir_watch, options->loop);
    struct proc_manager_options manager = {
        .loop = options->loop,
        .events = &host_process_events,
        .containment = options->containment,
        .socket = options->preflight ? NULL : options->socket,
        .preflight = options->preflight,
        .expected = options->expected,
        .saved = json_object_get(options->saved, "processes"),
    };
    runtime->listeners = listeners_new(options->loop, options->output, &runtime->host);
    if (!runtime->listeners)
        error_set_errno(error, "cannot start");
    else if ((runtime->manager = proc_manager_open(&manager, error)))
        return runtime;
    listeners_free(runtime->listeners);
    buffer_free(&runtime->inherited);
    free(runtime);
    return NULL;
}

void runtime_free(struct runtime *runtime)
{
    if (!runtime)
        return;
    buffer_free(&runtime->inherited);
    driver_stop(&runtime->driver);
    ev_timer_stop(runtime->sources.loop, &runtime->memory_watch);
    spawn_queue_free(runtime);
    scratch_free(&runtime->scratch);
    dir_watch_close(&runtime->dir_watch);
    proc_manager_close(runtime->manager);
    listeners_free(runtime->listeners);
    free(runtime);
}

struct host *runtime_host(struct runtime *runtime)
{
    return &runtime->host;
}

struct listeners *runtime_listeners(const struct runtime *runtime)
{
    return runtime->listeners;
}

void runtime_keep_inputs(struct runtime *runtime)
{
    runtime->keeps_inputs = true;
}

void runtime_drive(struct runtime *runtime, struct core *core)
{
    core_observe(core, &runtime->observer);
    listeners_observe(runtime->listeners, core);
    driver_start(&runtime->driver, runtime->sources.loop, core, &runtime->host);
}

static void note_recovery(void *context, const char *path, const char *message)
{
    const struct runtime *runtime = context;
    output_say(runtime->output, LEVEL_WARNING, path, "%s", message);
}

static void note_stray(void *context, const char *path UNUSED, const char *message)
{
    const struct runtime *runtime = context;
    core_report(core_root(runtime->driver.core), FAULT_STRAY_PROCESS, message);
}

static void proc_manager_is_done(void *context, bool clean)
{
    struct runtime *runtime = context;
    if (!clean)
        core_report(core_root(runtime->driver.core), FAULT_UNKILLABLE,
                    "a process that belongs to no member would not die");
    scratch_remove_all(&runtime->scratch, runtime->is_leaving, runtime->proc_manager_done);
}

void runtime_recover(struct runtime *runtime, struct runtime_callback done)
{
    runtime->proc_manager_done = done;
    recovery_start(runtime->manager,
                   &(struct proc_manager_progress){note_recovery, proc_manager_is_done, runtime});
}

void runtime_stop_strays(struct runtime *runtime, usec_t grace, struct runtime_callback done)
{
    runtime->proc_manager_done = done;
    runtime->is_leaving = true;
    strays_stop(runtime->manager, grace,
                &(struct proc_manager_progress){note_stray, proc_manager_is_done, runtime});
}

void runtime_hurry(struct runtime *runtime)
{
    proc_manager_hurry(runtime->manager);
}

const char *runtime_containment_name(const struct runtime *runtime)
{
    return proc_manager_containment(runtime->manager);
}

const char *runtime_state_file_path(const struct runtime *runtime)
{
    return state_repair_path(runtime->manager);
}

bool runtime_state_file_is_stale(const struct runtime *runtime)
{
    return state_repair_is_needed(runtime->manager);
}

bool runtime_state_file_repair(struct runtime *runtime, struct error *error)
{
    return state_repair_run(runtime->manager, error);
}

void runtime_survey(struct runtime *runtime)
{
    membership_refresh(runtime->manager);
}

void runtime_each_pid(struct runtime *runtime, const struct task *task,
                      void (*each)(void *context, pid_t pid), void *context)
{
    if (!task)
        membership_list_strays(runtime->manager, each, context);
    else if (task->host_data)
        membership_list(task->host_data, each, context);
}

const struct task *runtime_task_of(struct runtime *runtime, pid_t pid)
{
    return membership_owner_of(runtime->manager, pid);
}

int runtime_write_input(const struct member *member, const char *bytes, size_t size)
{
    return input_write(member_runtime_of(member)->inputs, bytes, size);
}

void runtime_resize_terminal(const struct member *member, unsigned short rows,
                             unsigned short columns)
{
    input_resize(member_runtime_of(member)->inputs,
                 (struct winsize){.ws_row = rows, .ws_col = columns});
}

bool runtime_lend_streams(struct member *top, const int streams[3])
{
    MEMBER_EACH_WITHIN (each, top)
        if (each->spec->argv && each->spec->process->foreground == FOREGROUND_CLIENT)
            return member_runtime_keep_streams(each, streams);
    return false;
}

struct log *runtime_log(const struct member *member)
{
    return member_runtime_of(member)->log;
}

const char *runtime_status_text(const struct member *member)
{
    return checks_status_text(member_runtime_of(member)->checks);
}

const char *runtime_changed_file(const struct member *member)
{
    return triggers_changed_file(member_runtime_of(member)->triggers);
}

time_t runtime_next_cron(const struct member *member)
{
    return triggers_next_cron(member_runtime_of(member)->triggers);
}

void runtime_each_resource(const struct member *member,
                           void (*each)(void *context, const char *type, const char *name),
                           void *context)
{
    const struct member_runtime *resources = member_runtime_of(member);
    const char *notify = checks_notify_address(resources->checks);
    if (notify)
        each(context, "socket", notify);
    const char *terminal = input_terminal_name(resources->inputs);
    if (terminal)
        each(context, "terminal", terminal);
    else if (resources->inputs)
        each(context, "pipe", "stdin");
    const struct spec_process *process = member->spec->process;
    for (size_t i = 0; resources->leases && i < process->ports.count; i++)
        each(context, "port", process->ports.items[i].value);
    for (size_t i = 0; resources->leases && i < process->scratch.count; i++)
        each(context, "scratch", process->scratch.items[i].value);
    if (!resources->triggers)
        return;
    const struct spec_triggers *spec = member->spec->triggers;
    for (size_t i = 0; i < spec->listen_count; i++)
        each(context, "socket", spec->listen[i].text);
    for (spec_words path = spec->watch; path && *path; path++)
        each(context, "watcher", *path);
    if (spec->cron)
        each(context, "timer", spec->cron);
}

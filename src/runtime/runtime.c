#include "runtime/runtime.h"

#include "output/output.h"
#include "runtime/check/checks.h"
#include "runtime/holdings.h"
#include "runtime/host.h"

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
        .sources = {.loop = options->loop, .changes = &runtime->changes},
    };
    spawn_queue_init(&runtime->spawn_queue);
    changes_init(&runtime->changes, options->loop);
    struct keeper_options keeper = {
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
    else if ((runtime->keeper = keeper_open(&keeper, error)))
        return runtime;
    listeners_free(runtime->listeners);
    free(runtime);
    return NULL;
}

void runtime_free(struct runtime *runtime)
{
    if (!runtime)
        return;
    driver_stop(&runtime->driver);
    spawn_queue_free(runtime);
    changes_close(&runtime->changes);
    keeper_close(runtime->keeper);
    listeners_free(runtime->listeners);
    free(runtime);
}

struct host *runtime_host(struct runtime *runtime)
{
    return &runtime->host;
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

static void keeper_is_done(void *context, bool clean)
{
    const struct runtime *runtime = context;
    if (!clean)
        core_report(core_root(runtime->driver.core), FAULT_UNKILLABLE,
                    "a process that belongs to no member would not die");
    runtime->keeper_done.call(runtime->keeper_done.context);
}

void runtime_recover(struct runtime *runtime, struct runtime_callback done)
{
    runtime->keeper_done = done;
    keeper_recover(runtime->keeper,
                   &(struct keeper_progress){note_recovery, keeper_is_done, runtime});
}

void runtime_stop_strays(struct runtime *runtime, usec_t grace, struct runtime_callback done)
{
    runtime->keeper_done = done;
    keeper_stop_strays(runtime->keeper, grace,
                       &(struct keeper_progress){note_stray, keeper_is_done, runtime});
}

void runtime_hurry(struct runtime *runtime)
{
    keeper_hurry(runtime->keeper);
}

const char *runtime_containment_name(const struct runtime *runtime)
{
    return keeper_containment(runtime->keeper);
}

void runtime_survey(struct runtime *runtime)
{
    keeper_survey(runtime->keeper);
}

void runtime_each_pid(struct runtime *runtime, const struct task *task,
                      void (*each)(void *context, pid_t pid), void *context)
{
    if (!task)
        keeper_list_strays(runtime->keeper, each, context);
    else if (task->host_data)
        process_list(task->host_data, each, context);
}

const struct task *runtime_task_of(struct runtime *runtime, pid_t pid)
{
    return keeper_owner_of(runtime->keeper, pid);
}

bool runtime_lend_streams(struct member *top, const int streams[3])
{
    MEMBER_EACH_WITHIN (each, top)
        if (each->spec->argv && each->spec->process->streams == STREAMS_CLIENT)
            return holdings_keep_streams(each, streams);
    return false;
}

struct log *runtime_log(const struct member *member)
{
    return holdings_of(member)->log;
}

const char *runtime_status_text(const struct member *member)
{
    return checks_status_text(holdings_of(member)->checks);
}

time_t runtime_next_cron(const struct member *member)
{
    return triggers_next_cron(holdings_of(member)->triggers);
}

void runtime_each_holding(const struct member *member,
                          void (*each)(void *context, const struct holding *holding), void *context)
{
    const struct holdings *holdings = holdings_of(member);
    const char *notify = checks_notify_address(holdings->checks);
    if (notify)
        each(context, &(struct holding){HOLDING_NOTIFY, notify});
    if (!holdings->triggers)
        return;
    const struct spec_triggers *spec = member->spec->triggers;
    for (size_t i = 0; i < spec->listen_count; i++)
        each(context, &(struct holding){HOLDING_SOCKET, spec->listen[i].text});
    for (spec_words path = spec->watch; path && *path; path++)
        each(context, &(struct holding){HOLDING_WATCH, *path});
    if (spec->cron)
        each(context, &(struct holding){HOLDING_CRON, spec->cron});
}

#include "runtime/member_runtime.h"

#include "loop/descriptor.h"
#include "process/spawn/directories.h"
#include "runtime/budget.h"
#include "runtime/check/checks.h"
#include "runtime/leases.h"

#include <stdlib.h>
#include <string.h>

static const struct member_runtime empty;

struct member_runtime *member_runtime_provide(struct member *member, struct error *error)
{
    if (!member->host_data && !(member->host_data = calloc(1, sizeof(struct member_runtime))))
        error_set_errno(error, "cannot be prepared");
    return member->host_data;
}

const struct member_runtime *member_runtime_of(const struct member *member)
{
    return member->host_data ? member->host_data : &empty;
}

void member_runtime_drop_if_empty(struct member *member)
{
    if (memcmp(member_runtime_of(member), &empty, sizeof empty) != 0)
        return;
    free(member->host_data);
    member->host_data = NULL;
}

struct log_settings member_runtime_log_settings(const struct spec_node *node)
{
    return (struct log_settings){
        .path = node->path,
        .spec = node->log,
        .syslog_is_optional = node->process->supervisor_variables,
        .captures = node->checks->ready.kind == PROBE_LOG || node->log->events != LOG_EVENTS_NONE ||
                    spec_is_attachable(node),
        .splits = node->log->events != LOG_EVENTS_NONE && node->log->events != LOG_EVENTS_MERGED,
    };
}

/* Other members open their log only if a hook runs. */
static bool logs_main_process(const struct spec_node *node)
{
    return node->argv && node->process->captures_output;
}

static bool open_all_but_leases(struct runtime *runtime, struct member *member, struct error *error)
{
    struct member_runtime *resources = member->host_data;
    struct triggers *triggers;
    if (!directories_provide(runtime->sources.loop, member->spec->process, error) ||
        !budget_open(runtime, member, error) ||
        !triggers_open(&triggers, &runtime->sources, member, resources->triggers, error))
        return false;
    struct log_settings settings = member_runtime_log_settings(member->spec);
    if ((logs_main_process(member->spec) || log_is_open(resources->log)) &&
        !log_open(runtime->output, &resources->log, &settings, error)) {
        triggers_free(triggers);
        return false;
    }
    triggers_free(resources->triggers);
    resources->triggers = triggers;
    return true;
}

/* The leases come first: a socket or a log may lie in a scratch directory. */
bool member_runtime_open(struct runtime *runtime, struct member *member, struct error *error)
{
    struct member_runtime *resources = member_runtime_provide(member, error);
    struct leases *leases;
    if (!resources || !leases_open(&leases, runtime, member, resources->leases, error))
        return false;
    if (!open_all_but_leases(runtime, member, error)) {
        leases_free(leases, resources->leases);
        return false;
    }
    leases_free(resources->leases, leases);
    resources->leases = leases;
    return true;
}

void member_runtime_close(struct member *member)
{
    struct member_runtime *resources = member->host_data;
    if (!resources)
        return;
    checks_end(&resources->checks);
    checks_end(&resources->retiring_checks);
    triggers_free(resources->triggers);
    resources->triggers = NULL;
    input_close(&resources->inputs, NULL);
    log_close(resources->log);
    leases_free(resources->leases, NULL);
    resources->leases = NULL;
}

void member_runtime_free(struct member *member)
{
    struct member_runtime *resources = member->host_data;
    if (!resources)
        return;
    member_runtime_close(member);
    log_remove(resources->log);
    for (size_t i = 0; resources->lent_streams && i < STANDARD_STREAMS; i++)
        descriptor_close(&resources->lent_streams[i]);
    free(resources->lent_streams);
    free(resources);
    member->host_data = NULL;
}

bool member_runtime_keep_streams(struct member *member, const int streams[STANDARD_STREAMS])
{
    struct error error;
    struct member_runtime *resources = member_runtime_provide(member, &error);
    if (!resources || !(resources->lent_streams = malloc(STANDARD_STREAMS * sizeof *streams)))
        return false;
    memcpy(resources->lent_streams, streams, STANDARD_STREAMS * sizeof *streams);
    return true;
}

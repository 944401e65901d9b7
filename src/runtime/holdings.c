#include "runtime/holdings.h"

#include "runtime/check/checks.h"
#include "runtime/descriptor.h"

#include <stdlib.h>
#include <string.h>

struct holdings *holdings_provide(struct member *member, struct error *error)
{
    if (!member->host_data && !(member->host_data = calloc(1, sizeof(struct holdings))))
        error_set_errno(error, "cannot be prepared");
    return member->host_data;
}

const struct holdings *holdings_of(const struct member *member)
{
    static const struct holdings none;
    return member->host_data ? member->host_data : &none;
}

struct log_settings holdings_log_settings(const struct spec_node *node)
{
    return (struct log_settings){
        .path = node->path,
        .spec = node->log,
        .captures = node->checks->ready.kind == PROBE_LOG || node->log->events != LOG_EVENTS_NONE,
        .splits = node->log->events != LOG_EVENTS_NONE && node->log->events != LOG_EVENTS_MERGED,
    };
}

/* The others open their log only if a hook runs. */
static bool logs_main_process(const struct spec_node *node)
{
    return node->argv && node->process->streams != STREAMS_DAEMON &&
           node->process->streams != STREAMS_CLIENT;
}

bool holdings_open(struct runtime *runtime, struct member *member, struct error *error)
{
    struct holdings *holdings = holdings_provide(member, error);
    struct triggers *triggers;
    if (!holdings ||
        !triggers_open(&triggers, &runtime->sources, member, holdings->triggers, error))
        return false;
    struct log_settings settings = holdings_log_settings(member->spec);
    if ((logs_main_process(member->spec) || log_is_open(holdings->log)) &&
        !log_open(runtime->output, &holdings->log, &settings, error)) {
        triggers_free(triggers);
        return false;
    }
    triggers_free(holdings->triggers);
    holdings->triggers = triggers;
    return true;
}

void holdings_close(struct member *member)
{
    struct holdings *holdings = member->host_data;
    if (!holdings)
        return;
    checks_end(&holdings->checks);
    triggers_free(holdings->triggers);
    holdings->triggers = NULL;
    log_close(holdings->log);
}

void holdings_free(struct member *member)
{
    struct holdings *holdings = member->host_data;
    if (!holdings)
        return;
    holdings_close(member);
    log_remove(holdings->log);
    for (size_t i = 0; holdings->lent_streams && i < STANDARD_STREAMS; i++)
        descriptor_close(&holdings->lent_streams[i]);
    free(holdings->lent_streams);
    free(holdings);
    member->host_data = NULL;
}

bool holdings_keep_streams(struct member *member, const int streams[STANDARD_STREAMS])
{
    struct error error;
    struct holdings *holdings = holdings_provide(member, &error);
    if (!holdings || !(holdings->lent_streams = malloc(STANDARD_STREAMS * sizeof *streams)))
        return false;
    memcpy(holdings->lent_streams, streams, STANDARD_STREAMS * sizeof *streams);
    return true;
}

#include "spec/topic.h"

#include "base/macros.h"
#include "base/suggest.h"
#include "base/text.h"

#include <strings.h>

static const char *const names[TOPIC_COUNT] = {
    [TOPIC_STARTING] = "PROCESS_STATE_STARTING",
    [TOPIC_RUNNING] = "PROCESS_STATE_RUNNING",
    [TOPIC_BACKOFF] = "PROCESS_STATE_BACKOFF",
    [TOPIC_STOPPING] = "PROCESS_STATE_STOPPING",
    [TOPIC_EXITED] = "PROCESS_STATE_EXITED",
    [TOPIC_STOPPED] = "PROCESS_STATE_STOPPED",
    [TOPIC_FATAL] = "PROCESS_STATE_FATAL",
    [TOPIC_STDOUT] = "PROCESS_LOG_STDOUT",
    [TOPIC_STDERR] = "PROCESS_LOG_STDERR",
    [TOPIC_DAEMON_RUNNING] = "SUPERVISOR_STATE_CHANGE_RUNNING",
    [TOPIC_DAEMON_STOPPING] = "SUPERVISOR_STATE_CHANGE_STOPPING",
    [TOPIC_TICK_5] = "TICK_5",
    [TOPIC_TICK_60] = "TICK_60",
    [TOPIC_TICK_3600] = "TICK_3600",
    [TOPIC_GROUP_ADDED] = "PROCESS_GROUP_ADDED",
    [TOPIC_GROUP_REMOVED] = "PROCESS_GROUP_REMOVED",
    [TOPIC_UNKNOWN] = "PROCESS_STATE_UNKNOWN",
    [TOPIC_COMMUNICATION_STDOUT] = "PROCESS_COMMUNICATION_STDOUT",
    [TOPIC_COMMUNICATION_STDERR] = "PROCESS_COMMUNICATION_STDERR",
    [TOPIC_REMOTE_COMMUNICATION] = "REMOTE_COMMUNICATION",
};

static const struct {
    const char *name, *prefix;
} families[] = {
    {"EVENT", ""},
    {"PROCESS_STATE", "PROCESS_STATE_"},
    {"PROCESS_LOG", "PROCESS_LOG_"},
    {"PROCESS_COMMUNICATION", "PROCESS_COMMUNICATION_"},
    {"PROCESS_GROUP", "PROCESS_GROUP_"},
    {"SUPERVISOR_STATE_CHANGE", "SUPERVISOR_STATE_CHANGE_"},
    {"TICK", "TICK_"},
};

const char *topic_name(enum topic topic)
{
    return names[topic];
}

uint32_t topic_parse(const char *name)
{
    const char *prefix = NULL;
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (strcasecmp(name, families[i].name) == 0)
            prefix = families[i].prefix;

    uint32_t topics = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (prefix ? text_after(names[i], prefix) != NULL : strcasecmp(names[i], name) == 0)
            topics |= TOPIC_BIT(i);
    return topics;
}

const char *topic_suggest(const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(families); i++)
        suggestion_consider(&suggestion, families[i].name);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        suggestion_consider(&suggestion, names[i]);
    return suggestion.best;
}

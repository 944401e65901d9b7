#include "supervisord/event_type.h"

#include "base/macros.h"
#include "base/suggest.h"
#include "base/text.h"

#include <strings.h>

static const char *const names[EVENT_TYPE_COUNT] = {
    [EVENT_TYPE_STARTING] = "PROCESS_STATE_STARTING",
    [EVENT_TYPE_RUNNING] = "PROCESS_STATE_RUNNING",
    [EVENT_TYPE_BACKOFF] = "PROCESS_STATE_BACKOFF",
    [EVENT_TYPE_STOPPING] = "PROCESS_STATE_STOPPING",
    [EVENT_TYPE_EXITED] = "PROCESS_STATE_EXITED",
    [EVENT_TYPE_STOPPED] = "PROCESS_STATE_STOPPED",
    [EVENT_TYPE_FATAL] = "PROCESS_STATE_FATAL",
    [EVENT_TYPE_STDOUT] = "PROCESS_LOG_STDOUT",
    [EVENT_TYPE_STDERR] = "PROCESS_LOG_STDERR",
    [EVENT_TYPE_DAEMON_RUNNING] = "SUPERVISOR_STATE_CHANGE_RUNNING",
    [EVENT_TYPE_DAEMON_STOPPING] = "SUPERVISOR_STATE_CHANGE_STOPPING",
    [EVENT_TYPE_TICK_5] = "TICK_5",
    [EVENT_TYPE_TICK_60] = "TICK_60",
    [EVENT_TYPE_TICK_3600] = "TICK_3600",
    [EVENT_TYPE_GROUP_ADDED] = "PROCESS_GROUP_ADDED",
    [EVENT_TYPE_GROUP_REMOVED] = "PROCESS_GROUP_REMOVED",
    [EVENT_TYPE_UNKNOWN] = "PROCESS_STATE_UNKNOWN",
    [EVENT_TYPE_COMMUNICATION_STDOUT] = "PROCESS_COMMUNICATION_STDOUT",
    [EVENT_TYPE_COMMUNICATION_STDERR] = "PROCESS_COMMUNICATION_STDERR",
    [EVENT_TYPE_REMOTE_COMMUNICATION] = "REMOTE_COMMUNICATION",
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

const char *event_type_name(enum event_type type)
{
    return names[type];
}

uint32_t event_type_parse(const char *name)
{
    const char *prefix = NULL;
    for (size_t i = 0; i < COUNT_OF(families); i++)
        if (strcasecmp(name, families[i].name) == 0)
            prefix = families[i].prefix;

    uint32_t types = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (prefix ? text_after(names[i], prefix) != NULL : strcasecmp(names[i], name) == 0)
            types |= EVENT_TYPE_BIT(i);
    return types;
}

const char *event_type_suggest(const char *name)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(families); i++)
        suggestion_consider(&suggestion, families[i].name);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        suggestion_consider(&suggestion, names[i]);
    return suggestion.best;
}

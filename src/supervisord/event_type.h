/* The event types of supervisord's listener protocol, which `events` subscribes to. */
#ifndef SUPERVISORD_EVENT_TYPE_H
#define SUPERVISORD_EVENT_TYPE_H

#include <stdint.h>

enum event_type {
    EVENT_TYPE_STARTING,
    EVENT_TYPE_RUNNING,
    EVENT_TYPE_BACKOFF,
    EVENT_TYPE_STOPPING,
    EVENT_TYPE_EXITED,
    EVENT_TYPE_STOPPED,
    EVENT_TYPE_FATAL,
    EVENT_TYPE_STDOUT,
    EVENT_TYPE_STDERR,
    EVENT_TYPE_DAEMON_RUNNING,
    EVENT_TYPE_DAEMON_STOPPING,
    EVENT_TYPE_TICK_5,
    EVENT_TYPE_TICK_60,
    EVENT_TYPE_TICK_3600,
    EVENT_TYPE_GROUP_ADDED,
    EVENT_TYPE_GROUP_REMOVED,
    /* `scoped` emits none of these. The program `supervisord` emits the last three. */
    EVENT_TYPE_UNKNOWN,
    EVENT_TYPE_COMMUNICATION_STDOUT,
    EVENT_TYPE_COMMUNICATION_STDERR,
    EVENT_TYPE_REMOTE_COMMUNICATION,
};

#define EVENT_TYPE_COUNT (EVENT_TYPE_REMOTE_COMMUNICATION + 1)
#define EVENT_TYPE_BIT(type) ((uint32_t)1 << (type))
#define EVENT_TYPES_EMITTED (EVENT_TYPE_BIT(EVENT_TYPE_UNKNOWN) - 1)

/* Like "PROCESS_STATE_EXITED". */
const char *event_type_name(enum event_type type);
/* The bits that a type, or a family like "PROCESS_STATE", stands for, in any letter case; 0 for
 * an unknown name. */
uint32_t event_type_parse(const char *name);
/* The known name nearest to a mistyped one, or NULL. */
const char *event_type_suggest(const char *name);

#endif

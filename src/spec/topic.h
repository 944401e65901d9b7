/* The event types of supervisord's listener protocol, which `events` subscribes to. */
#ifndef SPEC_TOPIC_H
#define SPEC_TOPIC_H

#include <stdint.h>

enum topic {
    TOPIC_STARTING,
    TOPIC_RUNNING,
    TOPIC_BACKOFF,
    TOPIC_STOPPING,
    TOPIC_EXITED,
    TOPIC_STOPPED,
    TOPIC_FATAL,
    TOPIC_STDOUT,
    TOPIC_STDERR,
    TOPIC_DAEMON_RUNNING,
    TOPIC_DAEMON_STOPPING,
    TOPIC_TICK_5,
    TOPIC_TICK_60,
    TOPIC_TICK_3600,
    TOPIC_GROUP_ADDED,
    TOPIC_GROUP_REMOVED,
    /* These may be named, but never happen. */
    TOPIC_UNKNOWN,
    TOPIC_COMMUNICATION_STDOUT,
    TOPIC_COMMUNICATION_STDERR,
    TOPIC_REMOTE_COMMUNICATION,
};

#define TOPIC_COUNT (TOPIC_REMOTE_COMMUNICATION + 1)
#define TOPIC_BIT(topic) ((uint32_t)1 << (topic))
#define TOPICS_THAT_HAPPEN (TOPIC_BIT(TOPIC_UNKNOWN) - 1)

/* Like "PROCESS_STATE_EXITED". */
const char *topic_name(enum topic topic);
/* The bits that a type, or a family like "PROCESS_STATE", stands for, in any letter case; 0 for
 * an unknown name. */
uint32_t topic_parse(const char *name);
/* The known name nearest to a mistyped one, or NULL. */
const char *topic_suggest(const char *name);

#endif

/* Follows a member through supervisord's process states, which are not ours: there a run that
 * ends too early is BACKOFF, a later end is EXITED, and only a failed start is FATAL. */
#ifndef RUNTIME_LISTENER_TRACKER_H
#define RUNTIME_LISTENER_TRACKER_H

#include "base/buffer.h"
#include "core/event.h"
#include "spec/topic.h"

struct tracker {
    const struct member *member;
    enum topic state; /* one of the PROCESS_STATE topics */
    uint32_t tries;
    pid_t pid; /* of the last run */
};

struct tracker_report {
    void (*post)(void *context, enum topic topic, const struct buffer *payload);
    void *context;
};

struct tracker tracker_of(const struct member *member);
/* Posts each change of state that the event means. */
void tracker_follow(struct tracker *tracker, const struct event *event,
                    struct tracker_report report);
/* "processname:NAME groupname:GROUP" */
void tracker_add_names(const struct tracker *tracker, struct buffer *out);

#endif

/* Follows a member through supervisord's process states, which are not ours: there a run that
 * ends too early is BACKOFF, a later end is EXITED, and only a failed start is FATAL. */
#ifndef SUPERVISORD_EVENTS_STATE_MAP_H
#define SUPERVISORD_EVENTS_STATE_MAP_H

#include "base/buffer.h"
#include "core/event.h"
#include "supervisord/event_type.h"

struct state_map {
    const struct member *member;
    enum event_type state; /* one of the PROCESS_STATE types */
    uint32_t tries;
    pid_t pid; /* of the last run */
};

struct state_map_report {
    void (*post)(void *context, enum event_type type, const struct buffer *payload);
    void *context;
};

struct state_map state_map_of(const struct member *member);
/* Posts each change of state that the event means. */
void state_map_follow(struct state_map *state_map, const struct event *event,
                      struct state_map_report report);
/* "processname:NAME groupname:GROUP" */
void state_map_add_names(const struct state_map *state_map, struct buffer *out);

#endif

#include "supervisord/events/state_map.h"

#include "supervisord/events/listener.h"

#include <string.h>
#include <sys/wait.h>

struct state_map state_map_of(const struct member *member)
{
    struct state_map state_map = {
        .member = member, .state = EVENT_TYPE_STOPPED, .pid = member_pid(member)};
    enum member_state state = member_state(member);
    if (state_map.pid)
        state_map.state = state == STATE_STARTING ? EVENT_TYPE_STARTING : EVENT_TYPE_RUNNING;
    else if (state == STATE_BACKOFF || state == STATE_DONE)
        state_map.state = EVENT_TYPE_EXITED;
    else if (state == STATE_FAILED)
        state_map.state = EVENT_TYPE_FATAL;
    return state_map;
}

/* As supervisord would name the group: the path of the scope, or of the node if that is the root.
 */
static const char *group_name(const struct spec_node *node)
{
    return node->parent && strcmp(node->parent->path, "/") != 0 ? node->parent->path : node->path;
}

void supervisord_each_variable(const struct spec_node *node,
                               void (*each)(void *context, const char *name, const char *value),
                               void *context)
{
    each(context, "SUPERVISOR_ENABLED", "1");
    each(context, "SUPERVISOR_PROCESS_NAME", spec_node_name(node));
    each(context, "SUPERVISOR_GROUP_NAME", group_name(node));
}

void state_map_add_names(const struct state_map *state_map, struct buffer *out)
{
    const struct spec_node *node = state_map->member->spec;
    buffer_printf(out, "processname:%s groupname:%s", spec_node_name(node), group_name(node));
}

static bool ended_as_expected(const struct member *member)
{
    int status = member->main.status;
    return WIFEXITED(status) && spec_is_success_code(member->spec->policy, WEXITSTATUS(status));
}

static void enter(struct state_map *state_map, enum event_type state,
                  struct state_map_report report)
{
    struct buffer payload = {0};
    state_map_add_names(state_map, &payload);
    buffer_printf(&payload, " from_state:%s", strrchr(event_type_name(state_map->state), '_') + 1);

    if (state == EVENT_TYPE_BACKOFF)
        state_map->tries++;
    else if (state != EVENT_TYPE_STARTING)
        state_map->tries = 0;
    state_map->state = state;

    if (state == EVENT_TYPE_EXITED)
        buffer_printf(&payload, " expected:%d", ended_as_expected(state_map->member));
    if (state == EVENT_TYPE_STARTING || state == EVENT_TYPE_BACKOFF)
        buffer_printf(&payload, " tries:%u", state_map->tries);
    else if (state != EVENT_TYPE_FATAL)
        buffer_printf(&payload, " pid:%d", (int)state_map->pid);
    report.post(report.context, state, &payload);
    buffer_free(&payload);
}

static bool is_alive(const struct state_map *state_map)
{
    return state_map->state == EVENT_TYPE_STARTING || state_map->state == EVENT_TYPE_RUNNING;
}

static void follow_spawn(struct state_map *state_map, struct state_map_report report)
{
    state_map->pid = state_map->member->main.pid;
    if (is_alive(state_map) || state_map->state == EVENT_TYPE_STOPPING)
        return; /* another process has become the main one */
    enter(state_map, EVENT_TYPE_STARTING, report);
    /* A stop that began during the spawn found no process, and brings no further EVENT_STATE. */
    if (member_state(state_map->member) == STATE_STOPPING)
        enter(state_map, EVENT_TYPE_STOPPING, report);
    else if (state_map->member->spec->checks->ready.kind == PROBE_NONE)
        enter(state_map, EVENT_TYPE_RUNNING, report);
}

static void follow_exit(struct state_map *state_map, struct state_map_report report)
{
    if (state_map->state == EVENT_TYPE_STARTING) {
        state_map->pid = 0;
        enter(state_map, EVENT_TYPE_BACKOFF, report);
    } else if (state_map->state == EVENT_TYPE_RUNNING) {
        enter(state_map, EVENT_TYPE_EXITED, report);
    } else if (state_map->state == EVENT_TYPE_STOPPING) {
        enter(state_map, EVENT_TYPE_STOPPED, report);
    }
}

static void follow_state(struct state_map *state_map, enum member_state state,
                         struct state_map_report report)
{
    if (state == STATE_RUNNING && state_map->state == EVENT_TYPE_STARTING)
        enter(state_map, EVENT_TYPE_RUNNING, report);
    else if (state == STATE_STOPPING && is_alive(state_map) && member_pid(state_map->member))
        enter(state_map, EVENT_TYPE_STOPPING, report);
    else if (state == STATE_FAILED && state_map->state == EVENT_TYPE_BACKOFF)
        enter(state_map, EVENT_TYPE_FATAL, report);
    else if (state == STATE_STOPPED && state_map->state == EVENT_TYPE_BACKOFF)
        enter(state_map, EVENT_TYPE_STOPPED, report);
}

static void follow_fault(struct state_map *state_map, const struct fault *fault,
                         struct state_map_report report)
{
    /* A running member's log can be refused, too. */
    if (fault->code == FAULT_SPAWN_FAILED ||
        (fault_precedes_exec(fault->code) && state_map->state != EVENT_TYPE_RUNNING)) {
        if (!is_alive(state_map))
            enter(state_map, EVENT_TYPE_STARTING, report);
        follow_exit(state_map, report);
    }
    bool gave_up =
        state_map->state == EVENT_TYPE_BACKOFF ? fault->final : fault->code == FAULT_RESTART_LIMIT;
    if (gave_up)
        enter(state_map, EVENT_TYPE_FATAL, report);
}

void state_map_follow(struct state_map *state_map, const struct event *event,
                      struct state_map_report report)
{
    switch (event->kind) {
    case EVENT_SPAWNED:
        if (event->task->role == TASK_MAIN)
            follow_spawn(state_map, report);
        break;
    case EVENT_EXITED:
        if (event->task->role == TASK_MAIN)
            follow_exit(state_map, report);
        break;
    case EVENT_STATE:
        follow_state(state_map, event->state, report);
        break;
    case EVENT_FAULT:
        follow_fault(state_map, event->fault, report);
        break;
    case EVENT_SIGNALLED: /* a stop shows in the state, and other signals change nothing */
    case EVENT_ADDED:
    case EVENT_REMOVED:
    case EVENT_RELOADED:
        break;
    }
}

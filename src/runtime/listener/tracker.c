#include "runtime/listener/tracker.h"

#include <string.h>
#include <sys/wait.h>

struct tracker tracker_of(const struct member *member)
{
    struct tracker tracker = {.member = member, .state = TOPIC_STOPPED, .pid = member_pid(member)};
    enum member_state state = member_state(member);
    if (tracker.pid)
        tracker.state = state == STATE_STARTING ? TOPIC_STARTING : TOPIC_RUNNING;
    else if (state == STATE_BACKOFF || state == STATE_DONE)
        tracker.state = TOPIC_EXITED;
    else if (state == STATE_FAILED)
        tracker.state = TOPIC_FATAL;
    return tracker;
}

void tracker_add_names(const struct tracker *tracker, struct buffer *out)
{
    const struct spec_node *node = tracker->member->spec;
    buffer_printf(out, "processname:%s groupname:%s", spec_node_name(node), spec_node_group(node));
}

static bool ended_as_expected(const struct member *member)
{
    int status = member->main.status;
    return WIFEXITED(status) && spec_is_success_code(member->spec->policy, WEXITSTATUS(status));
}

static void enter(struct tracker *tracker, enum topic state, struct tracker_report report)
{
    struct buffer payload = {0};
    tracker_add_names(tracker, &payload);
    buffer_printf(&payload, " from_state:%s", strrchr(topic_name(tracker->state), '_') + 1);

    if (state == TOPIC_BACKOFF)
        tracker->tries++;
    else if (state != TOPIC_STARTING)
        tracker->tries = 0;
    tracker->state = state;

    if (state == TOPIC_EXITED)
        buffer_printf(&payload, " expected:%d", ended_as_expected(tracker->member));
    if (state == TOPIC_STARTING || state == TOPIC_BACKOFF)
        buffer_printf(&payload, " tries:%u", tracker->tries);
    else if (state != TOPIC_FATAL)
        buffer_printf(&payload, " pid:%d", (int)tracker->pid);
    report.post(report.context, state, &payload);
    buffer_free(&payload);
}

static bool is_alive(const struct tracker *tracker)
{
    return tracker->state == TOPIC_STARTING || tracker->state == TOPIC_RUNNING;
}

static void follow_spawn(struct tracker *tracker, struct tracker_report report)
{
    tracker->pid = tracker->member->main.pid;
    if (is_alive(tracker) || tracker->state == TOPIC_STOPPING)
        return; /* another process has become the main one */
    enter(tracker, TOPIC_STARTING, report);
    if (tracker->member->spec->checks->ready.kind == PROBE_NONE)
        enter(tracker, TOPIC_RUNNING, report);
}

static void follow_exit(struct tracker *tracker, struct tracker_report report)
{
    if (tracker->state == TOPIC_STARTING) {
        tracker->pid = 0;
        enter(tracker, TOPIC_BACKOFF, report);
    } else if (tracker->state == TOPIC_RUNNING) {
        enter(tracker, TOPIC_EXITED, report);
    } else if (tracker->state == TOPIC_STOPPING) {
        enter(tracker, TOPIC_STOPPED, report);
    }
}

static void follow_state(struct tracker *tracker, enum member_state state,
                         struct tracker_report report)
{
    if (state == STATE_RUNNING && tracker->state == TOPIC_STARTING)
        enter(tracker, TOPIC_RUNNING, report);
    else if (state == STATE_STOPPING && is_alive(tracker) && member_pid(tracker->member))
        enter(tracker, TOPIC_STOPPING, report);
    else if (state == STATE_FAILED && tracker->state == TOPIC_BACKOFF)
        enter(tracker, TOPIC_FATAL, report);
    else if (state == STATE_STOPPED && tracker->state == TOPIC_BACKOFF)
        enter(tracker, TOPIC_STOPPED, report);
}

static void follow_fault(struct tracker *tracker, const struct fault *fault,
                         struct tracker_report report)
{
    /* A running member's log can be refused, too. */
    if (fault->code == FAULT_SPAWN_FAILED ||
        (fault_precedes_exec(fault->code) && tracker->state != TOPIC_RUNNING)) {
        if (!is_alive(tracker))
            enter(tracker, TOPIC_STARTING, report);
        follow_exit(tracker, report);
    }
    bool gave_up =
        tracker->state == TOPIC_BACKOFF ? fault->final : fault->code == FAULT_RESTART_LIMIT;
    if (gave_up)
        enter(tracker, TOPIC_FATAL, report);
}

void tracker_follow(struct tracker *tracker, const struct event *event,
                    struct tracker_report report)
{
    switch (event->kind) {
    case EVENT_SPAWNED:
        if (event->task->role == TASK_MAIN)
            follow_spawn(tracker, report);
        break;
    case EVENT_EXITED:
        if (event->task->role == TASK_MAIN)
            follow_exit(tracker, report);
        break;
    case EVENT_STATE:
        follow_state(tracker, event->state, report);
        break;
    case EVENT_FAULT:
        follow_fault(tracker, event->fault, report);
        break;
    case EVENT_SIGNALLED: /* a stop shows in the state, and other signals change nothing */
    case EVENT_ADDED:
    case EVENT_REMOVED:
    case EVENT_RELOADED:
        break;
    }
}

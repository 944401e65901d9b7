#include "control/deadlock.h"

#include "base/text.h"
#include "control/command.h"
#include "core/status.h"

#include <stdlib.h>
#include <string.h>

/* Most requests are answered before the first check, and never pay for a look into /proc. */
#define FIRST_CHECK_SECONDS 0.01
#define CHECK_SECONDS 0.1
/* A service may be about to pass its probe, whatever one of its processes is waiting for. */
#define TIME_TO_BECOME_READY SECOND

static bool holds_up_start(const struct caller *caller, const struct member *member)
{
    if (!status_is_starting(member) || status_has_stop_pending(member))
        return false;
    if (member->spec->kind == SPEC_JOB || caller->role == TASK_PROBE)
        return true;
    return member->spec->checks->ready.kind != PROBE_DELAY &&
           monotonic_now() - caller->since >= TIME_TO_BECOME_READY;
}

/* Whether the member gets no further while the caller is waiting. */
static bool holds_up(const struct caller *caller, const struct member *member)
{
    if (!text_equal(caller->path, member->spec->path))
        return false;
    switch (caller->role) {
    case TASK_MAIN:
        return member->spec->process->foreground == FOREGROUND_CLIENT ||
               status_awaits_exit(member) || holds_up_start(caller, member);
    case TASK_RETIRING:
        return !status_retiring_run(member).is_kept;
    case TASK_PROBE:
        return holds_up_start(caller, member);
    case TASK_STOP_COMMAND:
    case TASK_RELOAD_COMMAND:
    case TASK_CLEANUP:
    case TASK_ON_DISPOSE:
        return true;
    case TASK_ON_ERROR: /* it runs beside the tree */
        break;
    }
    return false;
}

static struct pending *pending_at(struct list *link)
{
    return CONTAINER_OF(link, struct client, link)->pending;
}

static bool leads_to(const struct pending *from, const struct pending *goal)
{
    const struct member *member = from->command->awaited(from);
    if (!member)
        return false;
    member = member_last_awaited(member);
    if (holds_up(&goal->caller, member))
        return true;
    LIST_EACH (link, &goal->client->control->clients) {
        struct pending *next = pending_at(link);
        if (!next || next->caller.visited || !holds_up(&next->caller, member))
            continue;
        next->caller.visited = true;
        if (leads_to(next, goal))
            return true;
    }
    return false;
}

bool deadlock_found(struct pending *pending)
{
    LIST_EACH (link, &pending->client->control->clients)
        if (pending_at(link))
            pending_at(link)->caller.visited = false;
    return leads_to(pending, pending);
}

struct fault deadlock_fault(const struct pending *pending, struct error *message)
{
    const struct caller *caller = &pending->caller;
    if (caller->role == TASK_MAIN)
        error_set(message, "has called %s, which could only wait for its caller",
                  pending->command->name);
    else
        error_set(message, "its %s has called %s, which could only wait for its caller",
                  task_role_name(caller->role), pending->command->name);
    return (struct fault){.path = caller->path,
                          .message = message->message,
                          .code = FAULT_WOULD_DEADLOCK,
                          .phase = CAUSE_MANUAL};
}

/* False for a client from outside the tree. Without memory, the next check tries again. */
static bool identify(struct pending *pending)
{
    struct control_host *host = pending->client->control->daemon.host;
    const struct task *task = host->task_of(host, pending->client->peer.pid);
    if (task) {
        pending->caller.path = strdup(task->member->spec->path);
        pending->caller.role = task->role;
    }
    return task;
}

static void on_check(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct pending *pending = CONTAINER_OF(timer, struct pending, caller.timer);
    if (!pending->caller.path && !identify(pending))
        ev_timer_stop(loop, timer);
    /* Who waits for whom is known only once the core has taken all its steps. */
    if (pending->caller.path && pending->command->check_caller &&
        core_next_wake(pending->client->control->daemon.core) != 0)
        pending->command->check_caller(pending);
}

void deadlock_watch(struct pending *pending)
{
    if (!pending->command->awaited)
        return;
    pending->caller.since = monotonic_now();
    ev_timer_init(&pending->caller.timer, on_check, FIRST_CHECK_SECONDS, CHECK_SECONDS);
    ev_timer_start(pending->client->control->daemon.loop, &pending->caller.timer);
}

void deadlock_unwatch(struct pending *pending)
{
    ev_timer_stop(pending->client->control->daemon.loop, &pending->caller.timer);
    free(pending->caller.path);
}

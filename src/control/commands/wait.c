#include "control/answer.h"
#include "control/command.h"
#include "core/status.h"
#include "protocol/values.h"

struct waiter {
    struct pending pending;
    struct observer observer;
    struct member *member;
    enum member_state state;
    usec_t deadline;
    ev_timer timer;
};

static void refuse_state(const struct call *call)
{
    const struct member_states *states = member_states_of(call->member->spec->kind);
    struct buffer names = {0};
    for (size_t i = 0; i < states->count; i++)
        buffer_printf(&names, "%s%s", i ? ", " : "", member_state_name(states->items[i]));
    answer_refuse(call->client, REFUSAL_BAD_REQUEST,
                  "%s is never \"%.80s\": the states of a %s are %s", call->member->spec->path,
                  call->state, spec_kind_name(call->member->spec->kind), buffer_text(&names));
    buffer_free(&names);
}

static void answer_reached(struct client *client, const struct member *member,
                           enum member_state state)
{
    struct buffer *out = answer_begin(client, true);
    json_writer_text(out, "path", member->spec->path);
    json_writer_text(out, "state", member_state_name(state));
    json_writer_line_end(out);
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct waiter *waiter = CONTAINER_OF(observer, struct waiter, observer);
    if (event->member != waiter->member)
        return;
    if (event->kind == EVENT_STATE && event->state == waiter->state)
        answer_reached(waiter->pending.client, waiter->member, waiter->state);
    else if (event->kind == EVENT_REMOVED)
        answer_refuse(waiter->pending.client, REFUSAL_NO_SUCH_PATH, "%s has left the tree",
                      waiter->member->spec->path);
    else
        return;
    pending_end(&waiter->pending);
}

static void on_timeout(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct waiter *waiter = CONTAINER_OF(timer, struct waiter, timer);
    answer_refuse(waiter->pending.client, REFUSAL_TIMEOUT,
                  "timed out waiting for %s to be %s: it is %s", waiter->member->spec->path,
                  member_state_name(waiter->state),
                  member_state_name(member_state(waiter->member)));
    pending_end(&waiter->pending);
}

static bool begin_waiting(struct client *client, struct member *member, enum member_state state,
                          usec_t deadline)
{
    struct waiter *waiter = pending_begin(client, &command_wait, sizeof *waiter);
    if (!waiter)
        return false;
    waiter->member = member;
    waiter->state = state;
    waiter->deadline = deadline;
    waiter->observer.notify = on_event;
    core_observe(client->control->daemon.core, &waiter->observer);
    if (deadline != NEVER) {
        struct ev_loop *loop = client->control->daemon.loop;
        ev_now_update(loop);
        ev_timer_init(&waiter->timer, on_timeout, (double)(deadline - monotonic_now()) / SECOND, 0);
        ev_timer_start(loop, &waiter->timer);
    }
    return true;
}

static void run_wait(const struct call *call)
{
    enum member_state state;
    if (!member_state_parse(call->member->spec->kind, call->state, &state))
        refuse_state(call);
    else if (member_state(call->member) == state)
        answer_reached(call->client, call->member, state);
    else
        begin_waiting(call->client, call->member, state,
                      duration_after(monotonic_now(), call->timeout));
}

static void release_wait(struct pending *pending)
{
    struct waiter *waiter = CONTAINER_OF(pending, struct waiter, pending);
    list_remove(&waiter->observer.link);
    ev_timer_stop(pending->client->control->daemon.loop, &waiter->timer);
}

static bool is_on_the_way_up(enum member_state state)
{
    return state == STATE_STARTING || state == STATE_RUNNING || state == STATE_ACTIVE ||
           state == STATE_DONE;
}

/* Any client may yet stop the member, so a wait for `stopped` cannot deadlock before a stop. */
static const struct member *awaited_by_wait(const struct pending *pending)
{
    const struct waiter *waiter = CONTAINER_OF(pending, struct waiter, pending);
    return status_has_stop_pending(waiter->member) || is_on_the_way_up(waiter->state)
               ? waiter->member
               : NULL;
}

/* Whether the state is one that the member reaches only when the caller is gone. */
static bool outlasts_caller(const struct waiter *waiter)
{
    const struct pending *pending = &waiter->pending;
    enum member_state state = waiter->state;
    const struct member *member =
        core_find(pending->client->control->daemon.core, pending->caller.path);
    bool has_processes = state == STATE_STOPPING || state == STATE_DISPOSING ||
                         (is_on_the_way_up(state) && state != STATE_DONE);
    return !has_processes && pending->caller.role != TASK_ON_ERROR &&
           member_is_within(member, waiter->member);
}

static void check_wait(struct pending *pending)
{
    if (outlasts_caller(CONTAINER_OF(pending, struct waiter, pending)) || deadlock_found(pending))
        pending_refuse_deadlock(pending);
}

static json_t *save_wait(const struct pending *pending)
{
    const struct waiter *waiter = CONTAINER_OF(pending, struct waiter, pending);
    return json_pack("{ss ss sI}", "path", waiter->member->spec->path, "state",
                     member_state_name(waiter->state), "deadline", (json_int_t)waiter->deadline);
}

static bool resume_wait(struct client *client, const json_t *saved)
{
    const char *path = text_at(saved, "path");
    const char *name = text_at(saved, "state");
    usec_t deadline = number_at(saved, "deadline");
    struct member *member = path ? core_find(client->control->daemon.core, path) : NULL;
    enum member_state state;
    return member && name && deadline > 0 && member_state_parse(member->spec->kind, name, &state) &&
           begin_waiting(client, member, state, deadline);
}

const struct command command_wait = {
    .name = "wait",
    .required = TAKES_PATH | TAKES_STATE,
    .optional = TAKES_TIMEOUT,
    .reads_only = true,
    .run = run_wait,
    .release = release_wait,
    .awaited = awaited_by_wait,
    .check_caller = check_wait,
    .save = save_wait,
    .resume = resume_wait,
};

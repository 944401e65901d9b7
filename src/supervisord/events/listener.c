#include "core/status.h"
#include "loop/descriptor.h"
#include "supervisord/events/internal.h"
#include "supervisord/events/state_map.h"

#include <fcntl.h>
#include <search.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define OUTPUT_EVENT_TYPES (EVENT_TYPE_BIT(EVENT_TYPE_STDOUT) | EVENT_TYPE_BIT(EVENT_TYPE_STDERR))

static void post_with_output(struct listeners *listeners, enum event_type type,
                             const struct buffer *head, const struct buffer *output)
{
    bool wanted = false;
    LIST_EACH (link, &listeners->pools) {
        struct pool *pool = CONTAINER_OF(link, struct pool, link);
        if (pool->subscribed & EVENT_TYPE_BIT(type)) {
            pool_post(pool, type, listeners->next_serial, head, output);
            wanted = true;
        }
    }
    listeners->next_serial += wanted;
}

static void post(void *listeners, enum event_type type, const struct buffer *payload)
{
    post_with_output(listeners, type, payload, NULL);
}

static void post_group(struct listeners *listeners, enum event_type type,
                       const struct member *group)
{
    struct buffer payload = {0};
    buffer_printf(&payload, "groupname:%s\n", group->spec->path);
    post(listeners, type, &payload);
    buffer_free(&payload);
}

static void on_tick(struct ev_loop *loop, ev_periodic *periodic, UNUSED int events)
{
    struct ticker *ticker = CONTAINER_OF(periodic, struct ticker, periodic);
    int64_t period = (int64_t)periodic->interval;
    struct buffer payload = {0};
    buffer_add_text(&payload, "when:");
    buffer_add_integer(&payload, (int64_t)ev_now(loop) / period * period);
    post(ticker->listeners, ticker->type, &payload);
    buffer_free(&payload);
}

static int compare_state_maps(const void *a, const void *b)
{
    uintptr_t left = (uintptr_t)((const struct state_map *)a)->member;
    uintptr_t right = (uintptr_t)((const struct state_map *)b)->member;
    return COMPARE(left, right);
}

static struct state_map *find_state_map(struct listeners *listeners, const struct member *member)
{
    struct state_map key = {.member = member};
    struct state_map **found = tfind(&key, &listeners->state_maps, compare_state_maps);
    return found ? *found : NULL;
}

static void track(struct listeners *listeners, const struct member *member)
{
    if (member->spec->kind == SPEC_SCOPE || member == listeners->context.options.hidden ||
        find_state_map(listeners, member))
        return;
    struct state_map *state_map = malloc(sizeof *state_map);
    if (state_map)
        *state_map = state_map_of(member);
    if (state_map && tsearch(state_map, &listeners->state_maps, compare_state_maps))
        return;
    free(state_map);
    output_say(listeners->context.output, LEVEL_WARNING, member->spec->path,
               "event listeners will not hear of it: out of memory");
}

static void forget(struct listeners *listeners, const struct member *member)
{
    struct state_map *state_map = find_state_map(listeners, member);
    if (state_map)
        tdelete(state_map, &listeners->state_maps, compare_state_maps);
    free(state_map);
}

static bool publishes(const struct spec_log *log, enum log_stream stream)
{
    switch (log->events) {
    case LOG_EVENTS_NONE:
        return false;
    case LOG_EVENTS_STDOUT:
        return stream != LOG_STDERR;
    case LOG_EVENTS_STDERR:
        return stream == LOG_STDERR;
    case LOG_EVENTS_BOTH:
    case LOG_EVENTS_MERGED:
        break;
    }
    return true;
}

void listeners_post_output(struct listeners *listeners, const struct state_map *source,
                           bool is_stderr, const struct buffer *output)
{
    struct buffer head = {0};
    state_map_add_names(source, &head);
    buffer_printf(&head, " pid:%d channel:%s\n", (int)source->pid, is_stderr ? "stderr" : "stdout");
    post_with_output(listeners, is_stderr ? EVENT_TYPE_STDERR : EVENT_TYPE_STDOUT, &head, output);
    buffer_free(&head);
}

static void on_line(struct log_follower *follower, const struct log_line *line)
{
    struct listeners *listeners = CONTAINER_OF(follower, struct listeners, follower);
    const struct member *member = core_find(listeners->core, line->path);
    const struct state_map *state_map = find_state_map(listeners, member);
    if (!state_map || !publishes(member->spec->log, line->stream))
        return;

    bool is_stderr = line->stream == LOG_STDERR && member->spec->log->events != LOG_EVENTS_MERGED;
    struct buffer output = {0};
    buffer_add(&output, line->text, line->length);
    buffer_add_char(&output, '\n');
    listeners_post_output(listeners, state_map, is_stderr, &output);
    buffer_free(&output);
}

/* Ticks and output are taken only while somebody wants them. */
static void update_sources(struct listeners *listeners)
{
    uint32_t types = 0;
    LIST_EACH (link, &listeners->pools)
        types |= CONTAINER_OF(link, struct pool, link)->subscribed;

    for (size_t i = 0; i < COUNT_OF(listeners->tickers); i++) {
        struct ticker *ticker = &listeners->tickers[i];
        if (types & EVENT_TYPE_BIT(ticker->type))
            ev_periodic_start(listeners->context.loop, &ticker->periodic);
        else
            ev_periodic_stop(listeners->context.loop, &ticker->periodic);
    }
    list_remove(&listeners->follower.link);
    if (types & OUTPUT_EVENT_TYPES && !listeners->context.options.posts_output)
        log_follow(listeners->context.output, &listeners->follower);
}

static bool is_listener(const struct member *member)
{
    return member->spec->kind != SPEC_SCOPE && member->spec->process->input == INPUT_EVENTS;
}

/* Listeners share a pool if they have their subscription from their scope. */
static struct member *pool_owner(struct member *listener)
{
    return listener->parent->spec->process->events ? listener->parent : listener;
}

struct pool *listeners_pool_of(const struct listeners *listeners, const struct member *member)
{
    LIST_EACH (link, &listeners->pools) {
        struct pool *pool = CONTAINER_OF(link, struct pool, link);
        if (pool->owner == member || pool_find_channel(pool, member))
            return pool;
    }
    return NULL;
}

static struct pool *subscribe(struct listeners *listeners, struct member *listener)
{
    struct member *owner = pool_owner(listener);
    struct pool *pool = listeners_pool_of(listeners, owner);
    if (!pool && (pool = pool_new(&listeners->context, owner)))
        list_append(&listeners->pools, &pool->link);
    for (spec_words name = listener->spec->process->events; pool && *name; name++)
        pool->subscribed |= event_type_parse(*name);
    return pool;
}

static void scan_tree(struct listeners *listeners)
{
    struct member *root = core_root(listeners->core);
    LIST_EACH (link, &listeners->pools)
        CONTAINER_OF(link, struct pool, link)->subscribed = 0;
    MEMBER_EACH_WITHIN (member, root)
        if (is_listener(member))
            subscribe(listeners, member); /* without memory, the listener's start fails later */
    update_sources(listeners);
    if (list_is_empty(&listeners->pools))
        return;
    MEMBER_EACH_WITHIN (member, root)
        if (!member_is_transient(member))
            track(listeners, member);
}

void listeners_rescan(struct listeners *listeners)
{
    tdestroy(listeners->state_maps, free);
    listeners->state_maps = NULL;
    scan_tree(listeners);
}

static bool is_group(const struct member *member)
{
    return member->parent && !member->parent->parent && !member_is_transient(member);
}

static void follow_root(struct listeners *listeners, const struct event *event)
{
    if (event->previous == STATE_INACTIVE) {
        MEMBER_EACH_CHILD (group, event->member)
            if (group != listeners->context.options.hidden)
                post_group(listeners, EVENT_TYPE_GROUP_ADDED, group);
        post(listeners, EVENT_TYPE_DAEMON_RUNNING, &(struct buffer){0});
    }
    if (event->state == STATE_DISPOSING)
        post(listeners, EVENT_TYPE_DAEMON_STOPPING, &(struct buffer){0});
}

static void disconnect(struct pool *pool, const struct member *member)
{
    struct channel *channel = pool ? pool_find_channel(pool, member) : NULL;
    if (channel)
        channel_close(channel);
}

static void follow_addition(struct listeners *listeners, const struct member *member)
{
    if (!member_is_transient(member))
        track(listeners, member);
    if (is_group(member))
        post_group(listeners, EVENT_TYPE_GROUP_ADDED, member);
}

static void follow_removal(struct listeners *listeners, const struct member *member)
{
    struct pool *pool = listeners_pool_of(listeners, member);
    disconnect(pool, member);
    if (pool && pool->owner == member) {
        pool_free(pool);
        update_sources(listeners);
    }
    forget(listeners, member);
    if (is_group(member) && !core_is_shutting_down(listeners->core))
        post_group(listeners, EVENT_TYPE_GROUP_REMOVED, member);
}

static void follow_member(struct listeners *listeners, const struct event *event)
{
    struct member *member = event->member;
    struct pool *pool = listeners_pool_of(listeners, member);
    struct state_map *state_map = find_state_map(listeners, member);
    if (state_map)
        state_map_follow(state_map, event, (struct state_map_report){post, listeners});
    if (pool)
        pool_deliver(pool);
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct listeners *listeners = CONTAINER_OF(observer, struct listeners, observer);
    if (event->kind == EVENT_RELOADED)
        scan_tree(listeners);
    else if (event->kind == EVENT_REMOVED)
        follow_removal(listeners, event->member);
    else if (list_is_empty(&listeners->pools))
        return;
    else if (event->kind == EVENT_ADDED)
        follow_addition(listeners, event->member);
    else if (event->kind == EVENT_STATE && !event->member->parent)
        follow_root(listeners, event);
    else
        follow_member(listeners, event);
}

struct listeners *listeners_new(struct ev_loop *loop, struct output *output, struct host *host)
{
    static const struct {
        enum event_type type;
        ev_tstamp seconds;
    } ticks[] = {{EVENT_TYPE_TICK_5, 5}, {EVENT_TYPE_TICK_60, 60}, {EVENT_TYPE_TICK_3600, 3600}};

    struct listeners *listeners = calloc(1, sizeof *listeners);
    if (!listeners)
        return NULL;
    listeners->context = (struct pool_context){loop, output, host, {.identifier = "supervisor"}};
    listeners->observer.notify = on_event;
    listeners->follower = (struct log_follower){.path = "/", .line = on_line};
    list_init(&listeners->follower.link);
    list_init(&listeners->pools);
    for (size_t i = 0; i < COUNT_OF(ticks); i++) {
        struct ticker *ticker = &listeners->tickers[i];
        ticker->listeners = listeners;
        ticker->type = ticks[i].type;
        ev_periodic_init(&ticker->periodic, on_tick, 0, ticks[i].seconds, NULL);
    }
    return listeners;
}

void listeners_observe(struct listeners *listeners, struct core *core)
{
    listeners->core = core;
    core_observe(core, &listeners->observer);
    scan_tree(listeners);
}

void listeners_configure(struct listeners *listeners, const struct listeners_options *options)
{
    listeners->context.options = *options;
    listeners_rescan(listeners);
}

void listeners_post(struct listeners *listeners, enum event_type type, const struct buffer *payload)
{
    post(listeners, type, payload);
}

void listeners_free(struct listeners *listeners)
{
    /* The pools, the state maps and their sources went with the members. */
    free(listeners);
}

bool listeners_connect(struct listeners *listeners, struct member *member, int ends[2],
                       struct error *error)
{
    struct pool *pool = subscribe(listeners, member);
    update_sources(listeners);

    /* Pipes rather than one socket: shell listeners open /dev/stdin. */
    int events[2] = {-1, -1}, answers[2] = {-1, -1};
    if (pool && pipe2(events, O_CLOEXEC) == 0 && pipe2(answers, O_CLOEXEC) == 0 &&
        fcntl(events[1], F_SETFL, O_NONBLOCK) == 0 && fcntl(answers[0], F_SETFL, O_NONBLOCK) == 0 &&
        pool_add_channel(pool, member, answers[0], events[1])) {
        ends[0] = events[0];
        ends[1] = answers[1];
        return true;
    }
    error_set_errno(error, "cannot make its pipes for events");
    for (int end = 0; end < 2; end++) {
        descriptor_close(&events[end]);
        descriptor_close(&answers[end]);
    }
    return false;
}

void listeners_disconnect(struct listeners *listeners, const struct member *member)
{
    struct pool *pool = listeners_pool_of(listeners, member);
    disconnect(pool, member);
    if (pool)
        pool_deliver(pool);
}

bool listeners_hold_signal(struct listeners *listeners, const struct task *task, int signal,
                           enum signal_target target)
{
    if (task->role != TASK_MAIN || !status_task_is_stopping(task) || signal == SIGKILL ||
        signal == SIGCONT)
        return false;
    struct pool *pool = listeners_pool_of(listeners, task->member);
    struct channel *channel = pool ? pool_find_channel(pool, task->member) : NULL;
    return channel && channel_hold_signal(channel, signal, target);
}

#include "runtime/trigger/triggers.h"

#include "core/core.h"
#include "core/status.h"
#include "loop/loop.h"
#include "protocol/values.h"
#include "runtime/trigger/internal.h"

#include <stdlib.h>

#define REARM_DELAY (100 * MILLISECOND)

struct listen_socket {
    ev_io io; /* its data is the triggers */
    struct held_socket *socket;
};

struct triggers {
    struct trigger_sources *sources;
    struct member *member;
    struct watch *watch;
    struct calendar calendar;
    ev_timer rearm;
    size_t socket_count;
    struct listen_socket sockets[];
};

/* The connection stays in the backlog for the service to accept, so stop watching the socket. */
static void on_connection(struct ev_loop *loop, ev_io *io, int events)
{
    if (loop_revive(loop, io, events))
        return;
    struct triggers *triggers = io->data;
    ev_io_stop(loop, io);
    ev_timer_again(loop, &triggers->rearm);
    if (member_stands_by(triggers->member))
        member_connected(triggers->member);
}

/* A request may have owned the member when the client connected, so look again. */
static void on_rearm(struct ev_loop *loop, ev_timer *timer, int events UNUSED)
{
    struct triggers *triggers = CONTAINER_OF(timer, struct triggers, rearm);
    ev_timer_stop(loop, timer);
    if (!status_is_wanted_up(triggers->member))
        triggers_await_connection(triggers);
}

void triggers_await_connection(struct triggers *triggers)
{
    for (size_t i = 0; i < triggers_socket_count(triggers); i++) {
        if (!triggers->member->spec->policy->autostart)
            ev_io_start(triggers->sources->loop, &triggers->sockets[i].io);
    }
}

static bool are_declared(const struct spec_triggers *spec)
{
    return spec->listen_count || spec->watch || spec->cron;
}

static struct triggers *triggers_new(struct trigger_sources *sources, struct member *member,
                                     struct error *error)
{
    size_t count = member->spec->triggers->listen_count;
    struct triggers *triggers = calloc(1, sizeof *triggers + count * sizeof(struct listen_socket));
    if (!triggers) {
        error_set_errno(error, "cannot be prepared");
        return NULL;
    }
    triggers->sources = sources;
    triggers->member = member;
    ev_timer_init(&triggers->rearm, on_rearm, 0, (double)REARM_DELAY / SECOND);
    return triggers;
}

void triggers_free(struct triggers *triggers)
{
    if (!triggers)
        return;
    for (size_t i = 0; i < triggers->socket_count; i++) {
        ev_io_stop(triggers->sources->loop, &triggers->sockets[i].io);
        sockets_release(&triggers->sources->sockets, triggers->sockets[i].socket);
    }
    ev_timer_stop(triggers->sources->loop, &triggers->rearm);
    watch_free(triggers->watch);
    calendar_stop(&triggers->calendar, triggers->sources->loop);
    free(triggers);
}

static bool add_socket(struct triggers *triggers, struct held_socket *socket)
{
    if (!socket)
        return false;
    struct listen_socket *entry = &triggers->sockets[triggers->socket_count++];
    entry->socket = socket;
    ev_io_init(&entry->io, on_connection, socket->fd, EV_READ);
    entry->io.data = triggers;
    return true;
}

static bool open_sockets(struct triggers *triggers, const struct triggers *previous,
                         struct error *error)
{
    const struct spec_triggers *spec = triggers->member->spec->triggers;
    for (size_t i = 0; i < spec->listen_count; i++) {
        const struct held_socket *replaced =
            i < triggers_socket_count(previous) ? previous->sockets[i].socket : NULL;
        if (!add_socket(triggers,
                        sockets_acquire(&triggers->sources->sockets, triggers->sources->loop,
                                        &spec->listen[i], replaced, error)))
            return false;
    }
    return true;
}

static bool open_watch(struct triggers *triggers, bool pending, struct error *error)
{
    if (!triggers->member->spec->triggers->watch)
        return true;
    triggers->watch = watch_new(triggers->sources, triggers->member, error);
    if (triggers->watch && pending)
        watch_note_change(triggers->watch);
    return triggers->watch != NULL;
}

static bool open_calendar(struct triggers *triggers, const struct calendar *previous,
                          struct error *error)
{
    const char *schedule = triggers->member->spec->triggers->cron;
    struct calendar *calendar = &triggers->calendar;
    if (!schedule)
        return true;
    if (!cron_parse(schedule, &calendar->cron, error))
        return false;
    if (previous) {
        calendar->last = previous->last;
        /* A run that falls due during the change still happens, if the schedule still has it. */
        if (previous->due && cron_next(&calendar->cron, previous->due - 1) == previous->due)
            calendar->due = previous->due;
    }
    calendar_start(calendar, triggers->sources->loop, triggers->member);
    return true;
}

static bool complete(struct triggers **triggers, bool succeeded)
{
    if (succeeded) {
        triggers_await_connection(*triggers);
    } else {
        triggers_free(*triggers);
        *triggers = NULL;
    }
    return succeeded;
}

bool triggers_open(struct triggers **triggers, struct trigger_sources *sources,
                   struct member *member, const struct triggers *previous, struct error *error)
{
    *triggers = NULL;
    if (!are_declared(member->spec->triggers))
        return true;
    struct triggers *fresh = *triggers = triggers_new(sources, member, error);
    return complete(triggers,
                    fresh && open_sockets(fresh, previous, error) &&
                        open_watch(fresh, previous && watch_is_pending(previous->watch), error) &&
                        open_calendar(fresh, previous ? &previous->calendar : NULL, error));
}

size_t triggers_socket_count(const struct triggers *triggers)
{
    return triggers ? triggers->socket_count : 0;
}

bool triggers_have_socket(const struct triggers *triggers, int fd)
{
    for (size_t i = 0; i < triggers_socket_count(triggers); i++)
        if (triggers->sockets[i].socket->fd == fd)
            return true;
    return false;
}

int triggers_socket(const struct triggers *triggers, size_t index)
{
    return sockets_lend(triggers->sockets[index].socket);
}

const char *triggers_changed_file(const struct triggers *triggers)
{
    return triggers ? watch_changed_file(triggers->watch) : NULL;
}

time_t triggers_next_cron(const struct triggers *triggers)
{
    return triggers ? triggers->calendar.due : 0;
}

json_t *triggers_save(const struct triggers *triggers, json_t *kept)
{
    if (!triggers)
        return json_null();
    json_t *sockets = json_array();
    for (size_t i = 0; i < triggers->socket_count; i++)
        sockets = append_or_free(sockets, sockets_save(triggers->sockets[i].socket, kept));
    return json_pack("{so sb sI sI}", "sockets", sockets, "changed",
                     watch_is_pending(triggers->watch), "last", (json_int_t)triggers->calendar.last,
                     "due", (json_int_t)triggers->calendar.due);
}

static bool restore_sockets(struct triggers *triggers, const json_t *saved, struct error *error)
{
    const struct spec_triggers *spec = triggers->member->spec->triggers;
    for (size_t i = 0; i < spec->listen_count; i++)
        if (!add_socket(triggers, sockets_restore(&triggers->sources->sockets, &spec->listen[i],
                                                  json_array_get(saved, i))))
            return error_set(error, "cannot take over %s", spec->listen[i].text);
    return true;
}

bool triggers_restore(struct triggers **triggers, struct trigger_sources *sources,
                      struct member *member, const json_t *saved, struct error *error)
{
    if (!json_is_object(saved))
        return true;
    struct triggers *fresh = *triggers = triggers_new(sources, member, error);
    /* There is no way back by now, and the service matters more than its watch. */
    if (fresh && !open_watch(fresh, flag_at(saved, "changed"), error))
        core_report(member, FAULT_WATCH_FAILED, error->message);
    struct calendar calendar = {.last = (time_t)number_at(saved, "last"),
                                .due = (time_t)number_at(saved, "due")};
    return complete(triggers,
                    fresh && restore_sockets(fresh, json_object_get(saved, "sockets"), error) &&
                        open_calendar(fresh, &calendar, error));
}

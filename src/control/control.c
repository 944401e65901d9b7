#include "control/control.h"

#include "control/client.h"
#include "control/command.h"
#include "loop/loop.h"

#include <malloc.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

/* How long clients may keep the loop from signals and children at a stretch. */
#define SERVE_BUDGET (5 * MILLISECOND)
#define LAST_FLUSH_LIMIT (250 * MILLISECOND)

/* Closes the longest idle clients until the buffers fit HELD_LIMIT. The client that was served
 * last stays, so that one answer may be larger than the limit. */
static void enforce_held_limit(struct control *control)
{
    LIST_EACH_SAFE (link, &control->clients) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        if (control->held <= HELD_LIMIT || link == control->clients.previous)
            return;
        if (client->held > 0 && !client_changes_tree(client))
            client_close(client);
    }
}

static void return_memory(struct control *control)
{
    control->needs_trim = false;
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

static void serve_queue(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct control *control = CONTAINER_OF(timer, struct control, queue_timer);
    usec_t end = monotonic_now() + SERVE_BUDGET;
    bool core_is_due = false;
    while (!list_is_empty(&control->queue) && !core_is_due && monotonic_now() < end) {
        struct client *client = CONTAINER_OF(control->queue.next, struct client, queued);
        list_remove(&client->queued);
        /* After a change, the core must run before the next request reads the tree. */
        core_is_due = client_serve(client);
        enforce_held_limit(control);
    }
    if (!list_is_empty(&control->queue))
        server_schedule_queue(control);
    else if (control->needs_trim)
        return_memory(control);
    admission_regain_spare(control);
}

static void on_hangups(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    struct epoll_event hangups[64];
    int count = epoll_wait(watcher->fd, hangups, COUNT_OF(hangups), 0);
    for (int i = 0; i < count; i++) {
        struct client *client = hangups[i].data.ptr;
        client->hung_up = true;
        server_schedule(client);
    }
}

struct control *control_new(const struct control_options *options, struct error *error)
{
    struct control *control = calloc(1, sizeof *control);
    int hangups = control ? epoll_create1(EPOLL_CLOEXEC) : -1;
    if (hangups < 0) {
        error_set_errno(error, "cannot serve %s", options->socket->path);
        free(control);
        return NULL;
    }
    control->daemon = *options;
    list_init(&control->clients);
    list_init(&control->queue);
    ev_init(&control->queue_timer, serve_queue);
    ev_io_init(&control->hangups, on_hangups, hangups, EV_READ);
    ev_io_start(options->loop, &control->hangups);

    history_begin(&control->history, options->core, options->host);
    admission_open(control);
    return control;
}

void control_free(struct control *control)
{
    if (!control)
        return;
    admission_close(control);
    /* First all that can be sent at once, so that nobody waits behind a client that never reads. */
    LIST_EACH (link, &control->clients) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        command_cut_short(client, "the daemon has exited");
        client_flush_until(client, 0);
    }
    usec_t deadline = monotonic_now() + LAST_FLUSH_LIMIT;
    while (!list_is_empty(&control->clients)) {
        struct client *client = CONTAINER_OF(control->clients.previous, struct client, link);
        client_flush_until(client, deadline);
        client_close(client);
    }
    ev_timer_stop(control->daemon.loop, &control->queue_timer);
    ev_io_stop(control->daemon.loop, &control->hangups);
    close(control->hangups.fd);

    history_end(&control->history);
    free(control);
}

#include "control/server.h"

#include "control/client.h"

#include <sys/epoll.h>

void server_schedule_queue(struct control *control)
{
    if (ev_is_active(&control->queue_timer))
        return;
    ev_timer_set(&control->queue_timer, 0, 0);
    ev_timer_start(control->daemon.loop, &control->queue_timer);
}

void server_schedule(struct client *client)
{
    if (list_is_empty(&client->queued))
        list_append(&client->control->queue, &client->queued);
    server_schedule_queue(client->control);
}

bool server_watch_hangup(struct client *client)
{
    struct epoll_event event = {.events = EPOLLHUP, .data.ptr = client};
    if (!client->hangup_watched)
        client->hangup_watched =
            epoll_ctl(client->control->hangups.fd, EPOLL_CTL_ADD, client->watcher.fd, &event) == 0;
    return client->hangup_watched;
}

void server_count_held(struct client *client)
{
    size_t held = client->in.length + client->out.length;
    client->control->held += held - client->held;
    client->held = held;
}

/* Accepts connections, checks their credentials, and evicts clients when there are too many. */
#include "control/answer.h"
#include "control/client.h"
#include "loop/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#define PAUSE_SECONDS 0.01

enum { MOST_CLIENTS = 4096, LEAST_CAPACITY = 8, ACCEPTS_AT_ONCE = 32 };

/* When there are too many clients, the one with the lowest priority is evicted. */
enum priority {
    PRIORITY_READER,   /* of socket_group */
    PRIORITY_IDLE,     /* has asked for nothing, or does not read */
    PRIORITY_WATCHING, /* wait, events, logs */
    PRIORITY_CHANGING, /* waits for a change to the tree, and is never evicted */
};

static enum priority priority_of(const struct client *client)
{
    if (!client->may_command)
        return PRIORITY_READER;
    if (!client->pending)
        return PRIORITY_IDLE;
    return client_changes_tree(client) ? PRIORITY_CHANGING : PRIORITY_WATCHING;
}

/* Drops one client whose priority is below `limit`. The newest are spared unless `even_new`: they
 * may not have had the time to ask. */
static bool make_room(struct control *control, enum priority limit, bool even_new)
{
    struct client *victim = NULL;
    LIST_EACH (link, &control->clients) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        if (priority_of(client) < limit && (even_new || client_had_time_to_ask(client))) {
            victim = client;
            limit = priority_of(client);
        }
    }
    if (victim)
        client_dismiss(victim, FIXED_REFUSAL(REFUSAL_BUSY, "the daemon has too many clients"));
    return victim != NULL;
}

static bool is_in_group(int fd, const struct ucred *peer, gid_t group)
{
    if (peer->gid == group)
        return true;
    socklen_t size = 0;
    getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size);
    gid_t *groups = size ? malloc(size) : NULL;
    bool found = false;
    if (groups && getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) == 0)
        for (size_t i = 0; i < size / sizeof *groups; i++)
            found |= groups[i] == group;
    free(groups);
    return found;
}

static struct client *refuse(int fd, const char *refusal)
{
    client_send_refusal(fd, refusal);
    close(fd);
    return NULL;
}

struct client *admission_admit(struct control *control, int fd)
{
    const struct control_socket *own = control->daemon.socket;
    struct ucred peer;
    bool known = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer}) == 0;
    bool may_command = known && (peer.uid == 0 || peer.uid == geteuid());
    if (!may_command && !(known && own->has_group && is_in_group(fd, &peer, own->group)))
        return refuse(fd,
                      FIXED_REFUSAL(REFUSAL_PERMISSION_DENIED, "this daemon is another user's"));

    struct client *client = client_new(control, fd, peer, may_command);
    return client ? client : refuse(fd, OUT_OF_MEMORY_REFUSAL);
}

/* A new descriptor is the lowest free one, so the highest so far tells how many are in use.
 * Clients may have half of what the tree leaves. */
static void measure_capacity(struct control *control, int fd)
{
    struct rlimit limit;
    if ((fd <= control->highest_fd && control->client_count > 1) ||
        getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return;
    control->highest_fd = fd;
    int64_t left = (int64_t)MIN(limit.rlim_cur, INT32_MAX) - fd + (int64_t)control->client_count;
    control->capacity = (size_t)MIN(MOST_CLIENTS, MAX(LEAST_CAPACITY, left / 2));
}

static void pause_listener(struct control *control)
{
    ev_io_stop(control->daemon.loop, &control->listener);
    ev_timer_set(&control->pause, PAUSE_SECONDS, 0);
    ev_timer_start(control->daemon.loop, &control->pause);
}

static bool close_spare(struct control *control)
{
    if (control->spare_fd < 0)
        return false;
    close(control->spare_fd);
    control->spare_fd = -1;
    return true;
}

/* Without a free descriptor, accept4 fails with EMFILE even if no connection is queued. So a client
 * is evicted only if libev has just reported the socket readable. */
static int accept_one(struct control *control, bool is_readable)
{
    for (;;) {
        int fd = accept4(control->listener.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd >= 0 || errno == EAGAIN || !is_readable)
            return fd;
        bool out_of_descriptors = errno == EMFILE || errno == ENFILE;
        if (!out_of_descriptors ||
            !(make_room(control, PRIORITY_WATCHING, false) || close_spare(control) ||
              make_room(control, PRIORITY_CHANGING, false))) {
            pause_listener(control);
            return -1;
        }
    }
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    struct control *control = CONTAINER_OF(watcher, struct control, listener);
    for (int i = 0; i < ACCEPTS_AT_ONCE; i++) {
        int fd = accept_one(control, i == 0);
        struct client *client = fd < 0 ? NULL : admission_admit(control, fd);
        if (!client)
            return;
        measure_capacity(control, fd);
        enum priority limit = client->may_command ? PRIORITY_CHANGING : PRIORITY_IDLE;
        while (control->client_count > control->capacity && make_room(control, limit, false))
            ;
        if (control->client_count > MOST_CLIENTS)
            make_room(control, PRIORITY_CHANGING, true);
        if (control->client_count > control->capacity) {
            pause_listener(control);
            return;
        }
    }
}

static void on_pause_over(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct control *control = CONTAINER_OF(timer, struct control, pause);
    ev_io_start(control->daemon.loop, &control->listener);
}

void admission_regain_spare(struct control *control)
{
    if (control->spare_fd < 0)
        control->spare_fd = fcntl(control->hangups.fd, F_DUPFD_CLOEXEC, 0);
}

void admission_open(struct control *control)
{
    control->spare_fd = -1;
    admission_regain_spare(control);
    ev_init(&control->pause, on_pause_over);
    ev_io_init(&control->listener, on_connection, control->daemon.socket->fd, EV_READ);
    ev_io_start(control->daemon.loop, &control->listener);
}

void control_listen_again(struct control *control)
{
    /* ev_io_set tells libev that the number now stands for another socket. */
    ev_io_stop(control->daemon.loop, &control->listener);
    ev_io_set(&control->listener, control->daemon.socket->fd, EV_READ);
    ev_io_start(control->daemon.loop, &control->listener);
}

void admission_close(struct control *control)
{
    ev_timer_stop(control->daemon.loop, &control->pause);
    ev_io_stop(control->daemon.loop, &control->listener);
    close_spare(control);
}

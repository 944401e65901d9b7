#include "runtime/check/internal.h"

#include "base/file.h"
#include "loop/descriptor.h"
#include "loop/loop.h"
#include "process/proc_tree.h"
#include "runtime/check/notify_message.h"

#include <fcntl.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MESSAGE_MAX = 4096,
    STATUS_MAX = 512,
    MESSAGES_PER_TURN = 16, /* a flood must not starve the loop */
    MESSAGES_QUEUED_MAX = 1024,
};

static bool runs_as(pid_t pid, uid_t user)
{
    char path[32], text[1024];
    snprintf(path, sizeof path, "/proc/%d/status", (int)pid);
    file_read_start(AT_FDCWD, path, text, sizeof text);
    const char *field = strstr(text, "\nUid:");
    return field && strtoul(field + strlen("\nUid:"), NULL, 10) == user;
}

static bool believes(const struct task *task, const struct ucred *sender)
{
    if (sender->pid <= 0) /* from outside our PID namespace */
        return false;
    switch (membership_test(task->host_data, sender->pid)) {
    case PROC_TREE_OWN:
        return true;
    case PROC_TREE_FOREIGN:
        return false;
    case PROC_TREE_GONE:
        break;
    }
    /* A script's helper may send and be reaped before we look. Then only its user is known, and
     * that must be one who could do as it likes with the service anyway. */
    return sender->uid == 0 || sender->uid == geteuid() || runs_as(task->pid, sender->uid);
}

static void set_status(struct notify *notify, const char *text, size_t length)
{
    free(notify->status);
    notify->status = length ? strndup(text, length < STATUS_MAX ? length : STATUS_MAX) : NULL;
}

static void obey(struct notify *notify, const struct notify_message *message)
{
    struct member *member = notify->member;
    struct task *task = &member->main;
    if (message->main_pid && message->main_pid != task->pid &&
        main_pid_set(task->host_data, message->main_pid))
        task_spawned(task, message->main_pid);
    if (message->status)
        set_status(notify, message->status, message->status_length);
    if (message->reloading)
        member_announced_reloading(member);
    if (message->ready && member->spec->checks->ready.kind == PROBE_NOTIFY)
        member_announced_ready(member);
    if (message->watchdog)
        member_set_watchdog(member, message->watchdog);
    if (message->heartbeat)
        member_heartbeat(member);
    if (message->extension)
        member_extend_timeout(member, message->extension);
    if (message->trigger)
        member_trigger_watchdog(member);
}

/* False when none is left. */
static bool receive(struct notify *notify)
{
    /* There is room for the credentials alone, so the kernel closes any descriptor that was sent.
     * That is also the answer which BARRIER=1 waits for. */
    alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct ucred))];
    char bytes[MESSAGE_MAX];
    struct msghdr header = {.msg_iov = &(struct iovec){bytes, sizeof bytes},
                            .msg_iovlen = 1,
                            .msg_control = control,
                            .msg_controllen = sizeof control};
    ssize_t size = recvmsg(notify->io.fd, &header, MSG_CMSG_CLOEXEC);
    if (size < 0)
        return false;
    const struct cmsghdr *attached = CMSG_FIRSTHDR(&header);
    if (header.msg_flags & MSG_TRUNC || !attached || attached->cmsg_type != SCM_CREDENTIALS)
        return true;

    struct ucred sender;
    memcpy(&sender, CMSG_DATA(attached), sizeof sender);
    if (!notify->is_muted && believes(&notify->member->main, &sender)) {
        struct notify_message message = notify_message_parse(bytes, (size_t)size);
        obey(notify, &message);
    }
    return true;
}

static void receive_up_to(struct notify *notify, int count)
{
    while (count-- > 0 && receive(notify))
        continue;
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
    loop_revive(loop, io, events);
    receive_up_to(CONTAINER_OF(io, struct notify, io), MESSAGES_PER_TURN);
}

void notify_init(struct notify *notify, struct member *member)
{
    *notify = (struct notify){.member = member};
    ev_io_init(&notify->io, on_readable, -1, EV_READ);
}

static bool take_socket(struct notify *notify, int fd)
{
    if (!notify_socket_address(fd, notify->address))
        return false;
    ev_io_set(&notify->io, fd, EV_READ);
    return true;
}

bool notify_open(struct notify *notify, struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &(int){1}, sizeof(int)) == 0 &&
        notify_socket_bind(fd) && take_socket(notify, fd))
        return true;
    error_set_errno(error, "cannot make the notification socket");
    descriptor_close(&fd);
    return false;
}

void notify_adopt(struct notify *notify, int fd, const char *status)
{
    if (take_socket(notify, fd) && status)
        set_status(notify, status, strlen(status));
}

void notify_close(struct notify *notify, struct ev_loop *loop)
{
    if (notify->io.fd >= 0 && notify->address[0] == '/')
        unlink(notify->address);
    descriptor_close_watched(loop, &notify->io);
    set_status(notify, NULL, 0);
}

void notify_listen(struct notify *notify, struct ev_loop *loop)
{
    if (notify->io.fd >= 0)
        ev_io_start(loop, &notify->io);
}

void notify_drain(struct notify *notify)
{
    if (ev_is_active(&notify->io))
        receive_up_to(notify, MESSAGES_QUEUED_MAX);
}

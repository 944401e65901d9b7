#include "runtime/dir_watch.h"

#include "base/safe_open.h"
#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdalign.h>
#include <stdlib.h>
#include <unistd.h>

enum { LARGEST_RECORDING = 1024 * 1024 };

struct watched_directory {
    int number; /* inotify's watch descriptor */
    struct list link;
    struct list subscriptions;
};

static int compare_numbers(const void *a, const void *b)
{
    const struct watched_directory *first = a, *second = b;
    return first->number - second->number;
}

static struct watched_directory *find(const struct dir_watch *dir_watch, int number)
{
    struct watched_directory key = {.number = number};
    struct watched_directory **found = tfind(&key, &dir_watch->by_number, compare_numbers);
    return found ? *found : NULL;
}

static void notify_subscribers(const struct watched_directory *directory,
                               const struct inotify_event *event, const void *owner)
{
    LIST_EACH (link, &directory->subscriptions) {
        struct subscription *subscription = CONTAINER_OF(link, struct subscription, link);
        if (!owner || subscription->owner == owner)
            subscription->notify(subscription, event->mask, event->len ? event->name : "");
    }
}

/* To the subscriptions of `owner`, or to all. */
static void dispatch(struct dir_watch *dir_watch, const char *events, size_t size,
                     const void *owner)
{
    for (size_t at = 0; at < size;) {
        const struct inotify_event *event = (const void *)(events + at);
        at += sizeof *event + event->len;
        const struct watched_directory *directory = find(dir_watch, event->wd);
        if (directory) {
            notify_subscribers(directory, event, owner);
        } else if (event->mask & IN_Q_OVERFLOW) {
            LIST_EACH (link, &dir_watch->directories)
                notify_subscribers(CONTAINER_OF(link, struct watched_directory, link), event,
                                   owner);
        } else if (!(event->mask & IN_IGNORED) && list_is_empty(&dir_watch->recordings)) {
            inotify_rm_watch(dir_watch->io.fd, event->wd); /* left by an abandoned call */
        }
    }
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
    loop_revive(loop, io, events);
    alignas(struct inotify_event) char bytes[4096];
    ssize_t size = read(io->fd, bytes, sizeof bytes);
    if (size <= 0)
        return;
    struct dir_watch *dir_watch = CONTAINER_OF(io, struct dir_watch, io);
    LIST_EACH (link, &dir_watch->recordings) {
        struct buffer *recorded = &CONTAINER_OF(link, struct recording, link)->events;
        if (recorded->length < LARGEST_RECORDING)
            buffer_add(recorded, bytes, (size_t)size);
    }
    dispatch(dir_watch, bytes, (size_t)size, NULL);
}

void dir_watch_record(struct dir_watch *dir_watch, struct recording *recording)
{
    list_append(&dir_watch->recordings, &recording->link);
}

void dir_watch_replay(struct dir_watch *dir_watch, struct recording *recording, const void *owner)
{
    if (owner)
        dispatch(dir_watch, recording->events.data, recording->events.length, owner);
    list_remove(&recording->link);
    buffer_free(&recording->events);
}

void dir_watch_init(struct dir_watch *dir_watch, struct ev_loop *loop)
{
    *dir_watch = (struct dir_watch){.loop = loop, .timeout.normal = 500 * MILLISECOND};
    list_init(&dir_watch->directories);
    list_init(&dir_watch->recordings);
    ev_io_init(&dir_watch->io, on_readable, -1, EV_READ);
}

void dir_watch_close(struct dir_watch *dir_watch)
{
    if (!ev_is_active(&dir_watch->io))
        return;
    ev_io_stop(dir_watch->loop, &dir_watch->io);
    close(dir_watch->io.fd);
}

/* The instance stays once it is made: closing one takes the kernel many milliseconds. */
int dir_watch_open(struct dir_watch *dir_watch)
{
    if (ev_is_active(&dir_watch->io))
        return dir_watch->io.fd;
    int fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    if (fd >= 0) {
        ev_io_set(&dir_watch->io, fd, EV_READ);
        ev_io_start(dir_watch->loop, &dir_watch->io);
    }
    return fd;
}

int dir_watch_add_watch(int instance, const char *path, uint32_t mask)
{
    mask |= IN_MASK_ADD | IN_ONLYDIR | IN_EXCL_UNLINK;
    if (geteuid() != 0 || !safe_can_pin())
        return inotify_add_watch(instance, path, mask);
    struct stat named;
    if (mask & IN_DONT_FOLLOW && lstat(path, &named) == 0 && !S_ISDIR(named.st_mode)) {
        errno = ENOTDIR;
        return -1;
    }
    struct error ignored;
    int fd = safe_open(path, SAFE_READ, O_PATH | O_DIRECTORY, 0, "watch", NULL, &ignored);
    if (fd < 0)
        return -1;
    int number = inotify_add_watch(instance, safe_pin(fd).path, mask & ~(uint32_t)IN_DONT_FOLLOW);
    descriptor_close(&fd);
    return number;
}

int dir_watch_add_file(int instance, const char *path, int fd)
{
    return inotify_add_watch(instance, safe_can_pin() ? safe_pin(fd).path : path,
                             IN_MODIFY | IN_MASK_ADD);
}

bool dir_watch_offload(struct dir_watch *dir_watch, struct offload *call, bool waits)
{
    if (!offload_start(dir_watch->loop, call)) {
        call->run(call);
        return true;
    }
    return waits && dir_watch_wait(dir_watch, call);
}

bool dir_watch_wait(struct dir_watch *dir_watch, struct offload *call)
{
    return offload_wait_adaptive(call, &dir_watch->timeout, monotonic_now());
}

static struct watched_directory *add_directory(struct dir_watch *dir_watch, int number)
{
    struct watched_directory *directory = malloc(sizeof *directory);
    if (directory)
        directory->number = number;
    if (!directory || !tsearch(directory, &dir_watch->by_number, compare_numbers)) {
        free(directory);
        inotify_rm_watch(dir_watch->io.fd, number);
        errno = ENOMEM;
        return NULL;
    }
    list_init(&directory->subscriptions);
    list_append(&dir_watch->directories, &directory->link);
    return directory;
}

bool dir_watch_subscribe(struct dir_watch *dir_watch, struct subscription *subscription, int number)
{
    struct watched_directory *directory = find(dir_watch, number);
    if (!directory && !(directory = add_directory(dir_watch, number)))
        return false;
    subscription->directory = directory;
    list_append(&directory->subscriptions, &subscription->link);
    return true;
}

void dir_watch_unsubscribe(struct dir_watch *dir_watch, struct subscription *subscription)
{
    struct watched_directory *directory = subscription->directory;
    if (!directory)
        return;
    subscription->directory = NULL;
    list_remove(&subscription->link);
    if (!list_is_empty(&directory->subscriptions))
        return;
    inotify_rm_watch(dir_watch->io.fd, directory->number);
    tdelete(directory, &dir_watch->by_number, compare_numbers);
    list_remove(&directory->link);
    free(directory);
}

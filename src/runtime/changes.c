#include "runtime/changes.h"

#include "base/safe_open.h"
#include "loop/loop.h"
#include "runtime/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <search.h>
#include <stdalign.h>
#include <stdlib.h>
#include <unistd.h>

#define LONGEST_WAIT (500 * MILLISECOND)
#define PAUSE_BETWEEN_WAITS (10 * SECOND)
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

static struct watched_directory *find(const struct changes *changes, int number)
{
    struct watched_directory key = {.number = number};
    struct watched_directory **found = tfind(&key, &changes->by_number, compare_numbers);
    return found ? *found : NULL;
}

static void tell(const struct watched_directory *directory, const struct inotify_event *event,
                 const void *owner)
{
    LIST_EACH (link, &directory->subscriptions) {
        struct subscription *subscription = CONTAINER_OF(link, struct subscription, link);
        if (!owner || subscription->owner == owner)
            subscription->notify(subscription, event->mask, event->len ? event->name : "");
    }
}

/* To the subscriptions of `owner`, or to all. */
static void dispatch(struct changes *changes, const char *events, size_t size, const void *owner)
{
    for (size_t at = 0; at < size;) {
        const struct inotify_event *event = (const void *)(events + at);
        at += sizeof *event + event->len;
        const struct watched_directory *directory = find(changes, event->wd);
        if (directory) {
            tell(directory, event, owner);
        } else if (event->mask & IN_Q_OVERFLOW) {
            LIST_EACH (link, &changes->directories)
                tell(CONTAINER_OF(link, struct watched_directory, link), event, owner);
        } else if (!(event->mask & IN_IGNORED) && list_is_empty(&changes->recordings)) {
            inotify_rm_watch(changes->io.fd, event->wd); /* left by an abandoned call */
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
    struct changes *changes = CONTAINER_OF(io, struct changes, io);
    LIST_EACH (link, &changes->recordings) {
        struct buffer *recorded = &CONTAINER_OF(link, struct recording, link)->events;
        if (recorded->length < LARGEST_RECORDING)
            buffer_add(recorded, bytes, (size_t)size);
    }
    dispatch(changes, bytes, (size_t)size, NULL);
}

void changes_record(struct changes *changes, struct recording *recording)
{
    list_append(&changes->recordings, &recording->link);
}

void changes_replay(struct changes *changes, struct recording *recording, const void *owner)
{
    if (owner)
        dispatch(changes, recording->events.data, recording->events.length, owner);
    list_remove(&recording->link);
    buffer_free(&recording->events);
}

void changes_init(struct changes *changes, struct ev_loop *loop)
{
    *changes = (struct changes){.loop = loop};
    list_init(&changes->directories);
    list_init(&changes->recordings);
    ev_io_init(&changes->io, on_readable, -1, EV_READ);
}

void changes_close(struct changes *changes)
{
    if (!ev_is_active(&changes->io))
        return;
    ev_io_stop(changes->loop, &changes->io);
    close(changes->io.fd);
}

/* The instance stays once it is made: closing one takes the kernel many milliseconds. */
int changes_open(struct changes *changes)
{
    if (ev_is_active(&changes->io))
        return changes->io.fd;
    int fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    if (fd >= 0) {
        ev_io_set(&changes->io, fd, EV_READ);
        ev_io_start(changes->loop, &changes->io);
    }
    return fd;
}

int changes_add_watch(int instance, const char *path, uint32_t mask)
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

bool changes_offload(struct changes *changes, struct offload *call, bool waits)
{
    if (!offload_start(changes->loop, call)) {
        call->run(call);
        return true;
    }
    return waits && changes_wait(changes, call);
}

bool changes_wait(struct changes *changes, struct offload *call)
{
    if (monotonic_now() < changes->no_wait_until)
        return false;
    if (offload_wait(call, LONGEST_WAIT))
        return true;
    changes->no_wait_until = monotonic_now() + PAUSE_BETWEEN_WAITS;
    return false;
}

static struct watched_directory *add_directory(struct changes *changes, int number)
{
    struct watched_directory *directory = malloc(sizeof *directory);
    if (directory)
        directory->number = number;
    if (!directory || !tsearch(directory, &changes->by_number, compare_numbers)) {
        free(directory);
        inotify_rm_watch(changes->io.fd, number);
        errno = ENOMEM;
        return NULL;
    }
    list_init(&directory->subscriptions);
    list_append(&changes->directories, &directory->link);
    return directory;
}

bool changes_subscribe(struct changes *changes, struct subscription *subscription, int number)
{
    struct watched_directory *directory = find(changes, number);
    if (!directory && !(directory = add_directory(changes, number)))
        return false;
    subscription->directory = directory;
    list_append(&directory->subscriptions, &subscription->link);
    return true;
}

void changes_unsubscribe(struct changes *changes, struct subscription *subscription)
{
    struct watched_directory *directory = subscription->directory;
    if (!directory)
        return;
    subscription->directory = NULL;
    list_remove(&subscription->link);
    if (!list_is_empty(&directory->subscriptions))
        return;
    inotify_rm_watch(changes->io.fd, directory->number);
    tdelete(directory, &changes->by_number, compare_numbers);
    list_remove(&directory->link);
    free(directory);
}

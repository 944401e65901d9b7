#include "runtime/changes.h"

#include "loop/loop.h"

#include <errno.h>
#include <search.h>
#include <stdalign.h>
#include <stdlib.h>
#include <unistd.h>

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

static void tell(const struct watched_directory *directory, const struct inotify_event *event)
{
    /* Those who subscribe meanwhile have seen the result already. */
    const struct list *last = directory->subscriptions.previous;
    LIST_EACH (link, &directory->subscriptions) {
        struct subscription *subscription = CONTAINER_OF(link, struct subscription, link);
        subscription->notify(subscription, event->mask, event->len ? event->name : "");
        if (link == last)
            break;
    }
}

static void dispatch(struct changes *changes, const struct inotify_event *event)
{
    if (event->mask & IN_Q_OVERFLOW) {
        LIST_EACH (link, &changes->directories)
            tell(CONTAINER_OF(link, struct watched_directory, link), event);
        return;
    }
    const struct watched_directory *directory = find(changes, event->wd);
    if (directory)
        tell(directory, event);
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
    loop_revive(loop, io, events);
    alignas(struct inotify_event) char bytes[4096];
    ssize_t size = read(io->fd, bytes, sizeof bytes);
    for (ssize_t at = 0; at < size;) {
        const struct inotify_event *event = (const void *)(bytes + at);
        dispatch(CONTAINER_OF(io, struct changes, io), event);
        at += (ssize_t)(sizeof *event + event->len);
    }
}

void changes_init(struct changes *changes, struct ev_loop *loop)
{
    *changes = (struct changes){.loop = loop};
    list_init(&changes->directories);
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
static bool open_instance(struct changes *changes)
{
    if (ev_is_active(&changes->io))
        return true;
    int fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    if (fd < 0)
        return false;
    ev_io_set(&changes->io, fd, EV_READ);
    ev_io_start(changes->loop, &changes->io);
    return true;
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

bool changes_subscribe(struct changes *changes, struct subscription *subscription, const char *path,
                       uint32_t mask)
{
    if (!open_instance(changes))
        return false;
    int number =
        inotify_add_watch(changes->io.fd, path, mask | IN_MASK_ADD | IN_ONLYDIR | IN_EXCL_UNLINK);
    if (number < 0)
        return false;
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

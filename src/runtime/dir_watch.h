/* Changes in directories. All subscribers share one inotify instance, since a user has few; it is
 * made for the first. Adding a watch looks a path up, which a hung mount can block, so a thread
 * does that and the loop subscribes afterwards. */
#ifndef RUNTIME_DIR_WATCH_H
#define RUNTIME_DIR_WATCH_H

#include "base/buffer.h"
#include "loop/offload.h"

#include <ev.h>
#include <stdint.h>
#include <sys/inotify.h>

enum {
    DIR_WATCH_OF_NAMES = IN_CREATE | IN_DELETE | IN_MOVE | IN_DELETE_SELF | IN_MOVE_SELF,
    DIR_WATCH_OF_ALL = DIR_WATCH_OF_NAMES | IN_MODIFY | IN_ATTRIB,
};

struct dir_watch {
    struct ev_loop *loop;
    ev_io io;
    struct list directories;
    void *by_number; /* the same, for tsearch */
    struct list recordings;
    struct offload_timeout timeout;
};

struct subscription {
    struct list link;
    struct watched_directory *directory; /* NULL while not subscribed */
    void *owner;
    /* `name` is empty for the directory itself, and for IN_Q_OVERFLOW, which everyone gets. It may
     * hear more than it asked for. It may neither subscribe nor unsubscribe. */
    void (*notify)(struct subscription *subscription, uint32_t mask, const char *name);
};

void dir_watch_init(struct dir_watch *dir_watch, struct ev_loop *loop);
void dir_watch_close(struct dir_watch *dir_watch);

/* The instance, for dir_watch_add_watch. Like that, it returns -1 with errno. */
int dir_watch_open(struct dir_watch *dir_watch);
/* For any thread. Returns the directory's number. */
int dir_watch_add_watch(int instance, const char *path, uint32_t mask);
/* The same for writes to one file. `fd` is open on it, and came from safe_open. */
int dir_watch_add_file(int instance, const char *path, int fd);
/* Starts a call, or makes it here if there is no thread. True if it has returned, in place of its
 * `done`. With `waits` it goes on to dir_watch_wait. */
bool dir_watch_offload(struct dir_watch *dir_watch, struct offload *call, bool waits);
/* offload_wait_adaptive, with the timeout that all subscribers share. */
bool dir_watch_wait(struct dir_watch *dir_watch, struct offload *call);

/* False without memory. */
bool dir_watch_subscribe(struct dir_watch *dir_watch, struct subscription *subscription,
                         int number);
/* Harmless if it is not subscribed. */
void dir_watch_unsubscribe(struct dir_watch *dir_watch, struct subscription *subscription);

/* Keeps the events that come between a thread's dir_watch_add_watch and the subscription. */
struct recording {
    struct list link;
    struct buffer events;
};

void dir_watch_record(struct dir_watch *dir_watch, struct recording *recording);
/* Ends the recording, and replays it to the subscriptions of `owner`, if that is not NULL. */
void dir_watch_replay(struct dir_watch *dir_watch, struct recording *recording, const void *owner);

#endif

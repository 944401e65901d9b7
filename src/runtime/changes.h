/* Changes in directories. All subscribers share one inotify instance, since a user has few; it is
 * made for the first. Adding a watch looks a path up, which a hung mount can block, so a thread
 * does that and the loop subscribes afterwards. */
#ifndef RUNTIME_CHANGES_H
#define RUNTIME_CHANGES_H

#include "base/buffer.h"
#include "loop/offload.h"

#include <ev.h>
#include <stdint.h>
#include <sys/inotify.h>

enum {
    CHANGES_OF_NAMES = IN_CREATE | IN_DELETE | IN_MOVE | IN_DELETE_SELF | IN_MOVE_SELF,
    CHANGES_OF_ALL = CHANGES_OF_NAMES | IN_MODIFY | IN_ATTRIB,
};

struct changes {
    struct ev_loop *loop;
    ev_io io;
    struct list directories;
    void *by_number; /* the same, for tsearch */
    struct list recordings;
    usec_t no_wait_until;
};

struct subscription {
    struct list link;
    struct watched_directory *directory; /* NULL while not subscribed */
    void *owner;
    /* `name` is empty for the directory itself, and for IN_Q_OVERFLOW, which everyone gets. It may
     * hear more than it asked for. It may neither subscribe nor unsubscribe. */
    void (*notify)(struct subscription *subscription, uint32_t mask, const char *name);
};

void changes_init(struct changes *changes, struct ev_loop *loop);
void changes_close(struct changes *changes);

/* The instance, for changes_add_watch. Like that, it returns -1 with errno. */
int changes_open(struct changes *changes);
/* For any thread. Returns the directory's number. */
int changes_add_watch(int instance, const char *path, uint32_t mask);
/* Starts a call, or makes it here if there is no thread. True if it has returned, in place of its
 * `done`. With `waits` it goes on to changes_wait. */
bool changes_offload(struct changes *changes, struct offload *call, bool waits);
/* offload_wait for half a second, or not at all if that was lately in vain. */
bool changes_wait(struct changes *changes, struct offload *call);

/* False without memory. */
bool changes_subscribe(struct changes *changes, struct subscription *subscription, int number);
/* Harmless if it is not subscribed. */
void changes_unsubscribe(struct changes *changes, struct subscription *subscription);

/* Keeps the events that come between a thread's changes_add_watch and the subscription. */
struct recording {
    struct list link;
    struct buffer events;
};

void changes_record(struct changes *changes, struct recording *recording);
/* Ends the recording, and tells it to the subscriptions of `owner`, if that is not NULL. */
void changes_replay(struct changes *changes, struct recording *recording, const void *owner);

#endif

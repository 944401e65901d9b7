/* Changes in directories. All subscribers share one inotify instance, since a user has few; it is
 * made for the first. */
#ifndef RUNTIME_CHANGES_H
#define RUNTIME_CHANGES_H

#include "base/list.h"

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
};

struct subscription {
    struct list link;
    struct watched_directory *directory; /* NULL while not subscribed */
    /* `name` is empty for the directory itself, and for IN_Q_OVERFLOW, which everyone gets. It may
     * hear more than it asked for. It may subscribe, but not unsubscribe. */
    void (*notify)(struct subscription *subscription, uint32_t mask, const char *name);
};

void changes_init(struct changes *changes, struct ev_loop *loop);
void changes_close(struct changes *changes);

/* On failure errno says why. */
bool changes_subscribe(struct changes *changes, struct subscription *subscription, const char *path,
                       uint32_t mask);
/* Harmless if it is not subscribed. */
void changes_unsubscribe(struct changes *changes, struct subscription *subscription);

#endif

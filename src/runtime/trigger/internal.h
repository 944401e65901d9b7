/* The triggers other than sockets, for triggers.c. */
#ifndef RUNTIME_TRIGGER_INTERNAL_H
#define RUNTIME_TRIGGER_INTERNAL_H

#include "core/host.h"
#include "runtime/dir_watch.h"
#include "runtime/trigger/triggers.h"
#include "spec/cron.h"

/* calendar.c: `cron`: the one timer that follows the wall clock.
 *
 * However many times a step forward passes over, the job runs once. After a step back it waits for
 * the first time that it has not run yet, unless the step is so long that the clock was wrong. */

struct calendar {
    ev_periodic periodic;
    struct member *member;
    struct cron cron;
    time_t last; /* when it last ran, or 0 */
    time_t due;  /* or 0 */
};

/* With `last` and `due` set, to go on where another calendar of this schedule has stopped. */
void calendar_start(struct calendar *calendar, struct ev_loop *loop, struct member *member);
/* Harmless on a zeroed calendar. */
void calendar_stop(struct calendar *calendar, struct ev_loop *loop);

/* watch.c: `watch`: tells the core once when a burst of changes to a member's files has died down.
 */

struct watch;

/* A path need not exist yet. NULL on failure. */
struct watch *watch_new(const struct trigger_sources *sources, struct member *member,
                        struct error *error);
void watch_free(struct watch *watch);

/* Whether it has seen a change that the core has yet to hear of. */
bool watch_is_pending(const struct watch *watch);
const char *watch_changed_file(const struct watch *watch);
void watch_note_change(struct watch *watch);

/* watch_tree.c: sees changes to some paths and to all that lies below them.
 *
 * An editor that saves by renaming would leave a watch on a file with the old one. So each path is
 * watched as a name in the directory above it, and if it is a directory itself, then also as a
 * tree. A file that is named or mounted is watched too, since a write through another mount or
 * link is not seen in that directory. A scan finds all these, on a thread.
 *
 * The path of a pattern is what precedes its first wildcard. Only the directories below it in which
 * something may count get a watch. */

struct watch_tree {
    struct dir_watch *dir_watch;
    /* `path` has changed. It is empty where a scan has found more or fewer of the paths. */
    void (*report)(struct watch_tree *watch_tree, const char *path);
    /* Part may be unwatched. */
    void (*fail)(struct watch_tree *watch_tree, const char *reason);

    struct list watches;
    struct scan *scan;
    struct buffer appeared;     /* directories, since the last scan began; each ends with a NUL */
    struct recording recording; /* during a scan */
    ev_timer timer;             /* until the next scan, or until this one is overdue */
    bool outdated;              /* directories or links have moved since the last scan began */
    int found;                  /* how many of the paths existed then; -1 before the first */
};

/* Set the first three fields before, and call watch_tree_stop even after a failure. A first
 * scan that is slow goes on after the return. */
bool watch_tree_start(struct watch_tree *watch_tree, const struct spec_triggers *spec,
                      struct error *error);
/* Whether a scan is due or under way. */
bool watch_tree_is_scanning(const struct watch_tree *watch_tree);
void watch_tree_stop(struct watch_tree *watch_tree);

#endif

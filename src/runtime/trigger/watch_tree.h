/* Sees changes to some paths and to all that lies below them.
 *
 * Only directories are watched, never a file: an editor that saves by renaming would leave the
 * watch with the old one. So each path is watched as a name in the directory above it, and if it
 * is a directory itself, then also as a tree. A survey finds those directories, on a thread. */
#ifndef RUNTIME_TRIGGER_WATCH_TREE_H
#define RUNTIME_TRIGGER_WATCH_TREE_H

#include "base/error.h"
#include "runtime/dir_watch.h"
#include "spec/spec.h"

struct watch_tree {
    struct dir_watch *dir_watch;
    /* `path` has changed. It is empty where a survey has found more or fewer of the paths. */
    void (*report)(struct watch_tree *watch_tree, const char *path);
    /* Part may be unwatched. */
    void (*fail)(struct watch_tree *watch_tree, const char *reason);

    struct list posted;
    struct survey *survey;
    struct recording recording; /* during a survey */
    ev_timer timer;             /* until the next survey, or until this one is overdue */
    bool outdated;              /* directories or links have moved since the last survey began */
    int found;                  /* how many of the paths existed then; -1 before the first */
};

/* Set the first three fields before, and call watch_tree_withdraw even after a failure. A first
 * survey that is slow goes on after the return. */
bool watch_tree_post(struct watch_tree *watch_tree, spec_words paths, struct error *error);
/* Whether a survey is due or under way. */
bool watch_tree_are_surveying(const struct watch_tree *watch_tree);
void watch_tree_withdraw(struct watch_tree *watch_tree);

#endif

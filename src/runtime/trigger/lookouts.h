/* Sees changes to some paths and to all that lies below them.
 *
 * Only directories are watched, never a file: an editor that saves by renaming would leave the
 * watch with the old one. So each path is watched as a name in the directory above it, and if it
 * is a directory itself, then also as a tree. A survey finds those directories, on a thread. */
#ifndef RUNTIME_TRIGGER_LOOKOUTS_H
#define RUNTIME_TRIGGER_LOOKOUTS_H

#include "base/error.h"
#include "runtime/changes.h"
#include "spec/spec.h"

struct lookouts {
    struct changes *changes;
    /* `path` has changed. It is empty where a survey has found more or fewer of the paths. */
    void (*report)(struct lookouts *lookouts, const char *path);
    /* Part may be unwatched. */
    void (*fail)(struct lookouts *lookouts, const char *reason);

    struct list posted;
    struct survey *survey;
    struct recording recording; /* during a survey */
    ev_timer timer;             /* until the next survey, or until this one is overdue */
    bool outdated;              /* directories or links have moved since the last survey began */
    int found;                  /* how many of the paths existed then; -1 before the first */
};

/* Set the first three fields before, and call lookouts_withdraw even after a failure. A first
 * survey that is slow goes on after the return. */
bool lookouts_post(struct lookouts *lookouts, spec_words paths, struct error *error);
/* Whether a survey is due or under way. */
bool lookouts_are_surveying(const struct lookouts *lookouts);
void lookouts_withdraw(struct lookouts *lookouts);

#endif

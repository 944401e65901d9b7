/* Sees changes to some paths and to all that lies below them.
 *
 * Only directories are watched, never a file: an editor that saves by renaming would leave the
 * watch with the old one. So each path is watched as a name in the directory above it, and if it
 * is a directory itself, then also as a tree. */
#ifndef RUNTIME_TRIGGER_LOOKOUTS_H
#define RUNTIME_TRIGGER_LOOKOUTS_H

#include "base/error.h"
#include "runtime/changes.h"
#include "spec/spec.h"

struct lookouts {
    struct changes *changes;
    struct list posted;
    /* `path` has changed. It is NULL if all that is known is that a survey is due. */
    void (*report)(struct lookouts *lookouts, const char *path);
    bool outdated; /* directories or links have moved since the last survey */
    size_t found;  /* how many of the paths existed then */
};

void lookouts_init(struct lookouts *lookouts, struct changes *changes,
                   void (*report)(struct lookouts *lookouts, const char *path));
/* Posts them afresh, and not from inside `report`. After a failure, part may be unwatched. */
bool lookouts_survey(struct lookouts *lookouts, spec_words paths, struct error *error);
void lookouts_withdraw(struct lookouts *lookouts);

#endif

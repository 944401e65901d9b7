/* An answer that lists members, as rows.
 *
 * Jansson takes several times as long over a thousand members as all the rest of `status`. So a
 * member that has nothing but plain fields, as nearly all of a healthy tree do, is read directly.
 * Any other, and the rest of the answer, goes to Jansson. */
#ifndef SCOPECTL_SNAPSHOT_H
#define SCOPECTL_SNAPSHOT_H

#include "base/arena.h"
#include "client/fields.h"

struct row {
    const char *path, *state;
    json_t *details;                  /* the whole object, or NULL if it has only the fields here */
    int64_t pid, restarts, uptime_ms; /* or ABSENT */
    uint64_t rails; /* bit N: it, or its ancestor, at depth N has a later sibling */
    uint8_t depth;  /* below the first row; deeper ones count as SNAPSHOT_DEEPEST */
    bool is_scope, is_job;
};

enum { SNAPSHOT_DEEPEST = 62 };

struct snapshot {
    struct row *rows;
    size_t count, capacity;
    struct arena strings;
};

/* Replaces the rows, and returns the answer without its members. NULL, with no rows, if the line
 * is not JSON or memory has run out. */
json_t *snapshot_read(struct snapshot *snapshot, const char *line);
void snapshot_free(struct snapshot *snapshot);

/* The index of a path, or `count`. It looks at `hint` first. */
size_t snapshot_find(const struct snapshot *snapshot, const char *path, size_t hint);

#endif

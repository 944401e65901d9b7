/* What the runtime keeps for a member, in its host_data. A task's host_data is its proc_tree. */
#ifndef RUNTIME_MEMBER_RUNTIME_H
#define RUNTIME_MEMBER_RUNTIME_H

#include "base/file.h"
#include "output/log.h"
#include "runtime/input.h"
#include "runtime/internal.h"

/* Each is NULL until it is needed. */
struct member_runtime {
    struct log *log;                /* until the member is removed */
    int *lent_streams;              /* the same */
    struct triggers *triggers;      /* while it is open */
    struct leases *leases;          /* the same */
    char *group;                    /* the same: see budget.h */
    struct input *inputs;           /* during a run */
    struct checks *checks;          /* during a run */
    struct checks *retiring_checks; /* of the other run, during an overlap */
};

/* Allocates it at the first call. NULL without memory. */
struct member_runtime *member_runtime_provide(struct member *member, struct error *error);
/* Never NULL: a member without one gets an empty one. */
const struct member_runtime *member_runtime_of(const struct member *member);
void member_runtime_drop_if_empty(struct member *member);

/* As in struct host. */
bool member_runtime_open(struct runtime *runtime, struct member *member, struct error *error);
void member_runtime_close(struct member *member);
void member_runtime_free(struct member *member);

bool member_runtime_keep_streams(struct member *member, const int streams[STANDARD_STREAMS]);
struct log_settings member_runtime_log_settings(const struct spec_node *node);

#endif

/* A list of members, from anywhere in the tree, that one request starts or stops. They are released
 * in waves: members that may run concurrently form one wave, and a wave begins when the one before
 * has finished. */
#ifndef CORE_REQUEST_BATCH_H
#define CORE_REQUEST_BATCH_H

#include "core/member.h"

struct batch {
    struct member **members;
    size_t count, capacity;
    size_t released, passed; /* indexes: the current wave is [passed, released) */
    size_t seen_ready;       /* index: those before it have been seen ready */
};

/* Makes room for `count` members in all, so that batch_add never allocates. */
bool batch_reserve(struct batch *batch, size_t count);
void batch_add(struct batch *batch, struct member *member);
void batch_clear(struct batch *batch);
void batch_free(struct batch *batch);
void batch_forget_gone(struct batch *batch);

void batch_sort_to_start(struct batch *batch);
void batch_sort_to_stop(struct batch *batch);
/* Clears `held`, wave by wave. True once each member is ready or has given up. */
bool batch_advance_start(struct batch *batch);
/* The first member that has neither been ready nor given up, or NULL. */
const struct member *batch_first_unready(struct batch *batch, bool skips_passed_over);
/* Calls desired_allow_stop, wave by wave. True once all are down. */
bool batch_advance_stop(struct batch *batch);

/* If `member` is in a later wave, the member that the batch is waiting for; else NULL. */
const struct member *batch_blocker_of(const struct batch *batch, const struct member *member);
/* Whether `member` is in the batch, or lies within a scope that is. */
bool batch_covers(const struct batch *batch, const struct member *member);

#endif

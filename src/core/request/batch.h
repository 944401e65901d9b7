/* Members from anywhere in the tree that one request starts or stops. They go in waves: those of
 * a wave together, and each wave when the one before is through. */
#ifndef CORE_REQUEST_BATCH_H
#define CORE_REQUEST_BATCH_H

#include "core/member.h"

struct batch {
    struct member **members;
    size_t count, capacity;
    size_t released, passed; /* the present wave is what lies between */
    size_t start_succeeded;  /* so many have been seen ready */
};

/* Room for `count` in all. Adding never allocates. */
bool batch_reserve(struct batch *batch, size_t count);
void batch_add(struct batch *batch, struct member *member);
void batch_clear(struct batch *batch);
void batch_free(struct batch *batch);
void batch_forget_gone(struct batch *batch);

void batch_sort_to_start(struct batch *batch);
void batch_sort_to_stop(struct batch *batch);
/* Lets go of held members. True once all have arrived or given up. */
bool batch_advance_start(struct batch *batch);
/* The first that has neither been ready nor given up, or NULL. */
const struct member *batch_first_unproven(struct batch *batch);
/* Gives leaving members their turn. True once all are down. */
bool batch_advance_stop(struct batch *batch);

/* The one that it waits for, if `member` is in a later wave; else NULL. */
const struct member *batch_blocker_of(const struct batch *batch, const struct member *member);
/* Whether `member` is one of them, or lies within one. */
bool batch_covers(const struct batch *batch, const struct member *member);

#endif

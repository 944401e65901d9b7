/* Members from anywhere in the tree that one request starts or stops. They go in waves: those of
 * a wave together, and each wave when the one before is through. */
#ifndef CORE_PLAN_H
#define CORE_PLAN_H

#include "core/member.h"

struct plan {
    struct member **members;
    size_t count, capacity;
    size_t released, passed; /* the present wave is what lies between */
    size_t proven;           /* so many have been seen ready */
};

/* Room for `count` in all. Adding never allocates. */
bool plan_reserve(struct plan *plan, size_t count);
void plan_add(struct plan *plan, struct member *member);
void plan_clear(struct plan *plan);
void plan_free(struct plan *plan);
void plan_forget_gone(struct plan *plan);

void plan_sort_to_start(struct plan *plan);
void plan_sort_to_stop(struct plan *plan);
/* Lets go of held members. True once all have arrived or given up. */
bool plan_advance_start(struct plan *plan);
/* The first that has neither been ready nor given up, or NULL. */
const struct member *plan_first_unproven(struct plan *plan);
/* Gives leaving members their turn. True once all are down. */
bool plan_advance_stop(struct plan *plan);

/* The one that it waits for, if `member` is in a later wave; else NULL. */
const struct member *plan_blocker_of(const struct plan *plan, const struct member *member);
/* Whether `member` is one of them, or lies within one. */
bool plan_covers(const struct plan *plan, const struct member *member);

#endif

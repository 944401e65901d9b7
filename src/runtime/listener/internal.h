/* What listener.c shares with the saving and restoring in handover.c. */
#ifndef RUNTIME_LISTENER_INTERNAL_H
#define RUNTIME_LISTENER_INTERNAL_H

#include "output/log.h"
#include "runtime/listener/listener.h"
#include "runtime/listener/pool.h"

struct ticker {
    ev_periodic periodic;
    struct listeners *listeners;
    enum topic topic;
};

struct listeners {
    struct pool_services services;
    struct core *core;
    struct observer observer;
    struct log_follower follower;
    struct ticker tickers[3];
    struct list pools;
    void *trackers; /* a tsearch tree, by member */
    uint64_t next_serial;
};

/* The pool that this listener belongs to, or that this scope owns; or NULL. */
struct pool *listeners_pool_of(const struct listeners *listeners, const struct member *member);
/* Takes the state of every member afresh from the tree. */
void listeners_start_over(struct listeners *listeners);

#endif

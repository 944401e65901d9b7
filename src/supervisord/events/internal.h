/* What listener.c shares with the saving and restoring in save.c. */
#ifndef SUPERVISORD_EVENTS_INTERNAL_H
#define SUPERVISORD_EVENTS_INTERNAL_H

#include "output/log.h"
#include "supervisord/events/listener.h"
#include "supervisord/events/pool.h"

struct ticker {
    ev_periodic periodic;
    struct listeners *listeners;
    enum event_type type;
};

struct listeners {
    struct pool_context context;
    struct core *core;
    struct observer observer;
    struct log_follower follower;
    struct ticker tickers[3];
    struct list pools;
    void *state_maps; /* a tsearch tree, by member */
    uint64_t next_serial;
};

/* The pool that this listener belongs to, or that this scope owns; or NULL. */
struct pool *listeners_pool_of(const struct listeners *listeners, const struct member *member);
/* Takes the state of every member afresh from the tree. */
void listeners_rescan(struct listeners *listeners);

#endif

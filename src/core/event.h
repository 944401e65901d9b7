/* The events that the core sends to observers. An observer must not change the tree. */
#ifndef CORE_EVENT_H
#define CORE_EVENT_H

#include "core/host.h"

enum event_kind {
    EVENT_ADDED,     /* by a reload, exec or with; the first tree is there from core_new */
    EVENT_REMOVED,   /* the last event of every member, also from core_free */
    EVENT_STATE,     /* state, previous */
    EVENT_SPAWNED,   /* task */
    EVENT_SIGNALLED, /* task, signal, target; not for SIGCONT */
    EVENT_EXITED,    /* task, with the status; pid */
    EVENT_FAULT,     /* fault */
    EVENT_RELOADED,  /* every declared member has a new spec and perhaps a new start_order */
};

struct event {
    enum event_kind kind;
    struct member *member;
    usec_t time;
    enum member_state state, previous;
    const struct task *task;
    pid_t pid;
    int signal;
    enum signal_target target;
    const struct fault *fault;
    bool rolled_back; /* EVENT_RELOADED: the specs are those from before the reload */
};

struct observer {
    struct list link; /* list_remove ends the observing, also from inside `notify` */
    void (*notify)(struct observer *observer, const struct event *event);
};

#endif

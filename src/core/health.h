/* Health: whether what the file asks for is working now. Asking changes nothing. */
#ifndef CORE_HEALTH_H
#define CORE_HEALTH_H

#include "core/member.h"

enum health_problem {
    HEALTH_OK,
    HEALTH_NOT_UP,          /* its state says why: it is starting, stopping, stopped or failed */
    HEALTH_RETRYING,        /* it is not up, and its scope has gone on without it */
    HEALTH_ENDED,           /* a service has exited successfully, and is not restarted */
    HEALTH_NEED_STOPPED,    /* it was stopped with a need, which is still down */
    HEALTH_LEFT_STOPPED,    /* it is stopped although no client asked for that, and could run */
    HEALTH_CHECK_FAILS,     /* its last `health` probe */
    HEALTH_HELD_BY_LOG,     /* its log cannot be written, so its output is not read */
    HEALTH_LAST_RUN_FAILED, /* a job that a schedule or a watched file runs */
};

/* Of the member itself, whatever is in it. */
enum health_problem health_problem(const struct member *member);
/* Reads on from the member's path: "is failing its health check". */
void health_describe(const struct member *member, struct error *text);

/* The first member that makes `top` unhealthy, or NULL. A scope's members come before the scope. */
const struct member *health_find(const struct member *top, bool strict);
/* Lists all that health_find could return with `strict`. */
void health_each(const struct member *top, void (*each)(void *context, const struct member *member),
                 void *context);

#endif

/* Which member takes the next step: a run queue, and a heap of deadlines. Neither allocates after
 * scheduler_enrol. */
#ifndef CORE_SCHEDULER_H
#define CORE_SCHEDULER_H

#include "core/member.h"

struct alarm {
    usec_t at;
    struct member *member;
};

struct scheduler {
    struct member *first, *last;
    struct alarm *alarms; /* a binary heap that begins at 1; member.alarm_slot 0 means no alarm */
    uint32_t alarm_count, capacity, enrolled;
};

bool scheduler_enrol(struct scheduler *scheduler);
/* The member must not be queued. */
void scheduler_withdraw(struct scheduler *scheduler, struct member *member);
void scheduler_free(struct scheduler *scheduler);

bool scheduler_is_queued(const struct scheduler *scheduler, const struct member *member);
void scheduler_queue(struct scheduler *scheduler, struct member *member);
struct member *scheduler_take(struct scheduler *scheduler);
void scheduler_forget_gone(struct scheduler *scheduler);

/* Replaces the member's one alarm. NEVER cancels it. */
void scheduler_set_alarm(struct scheduler *scheduler, struct member *member, usec_t at);
usec_t scheduler_next_alarm(const struct scheduler *scheduler);
void scheduler_queue_due(struct scheduler *scheduler, usec_t now);

#endif

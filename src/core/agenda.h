/* Which member takes the next step: a queue of those with news, and a heap of those with a
 * deadline. Neither allocates once a member is enrolled. */
#ifndef CORE_AGENDA_H
#define CORE_AGENDA_H

#include "core/member.h"

struct alarm {
    usec_t at;
    struct member *member;
};

struct agenda {
    struct member *first, *last;
    struct alarm *alarms; /* a binary heap that begins at 1; member.alarm_slot 0 means no alarm */
    uint32_t alarm_count, capacity, enrolled;
};

bool agenda_enrol(struct agenda *agenda);
/* The member must not be queued. */
void agenda_withdraw(struct agenda *agenda, struct member *member);
void agenda_free(struct agenda *agenda);

void agenda_queue(struct agenda *agenda, struct member *member);
struct member *agenda_take(struct agenda *agenda);
void agenda_forget_gone(struct agenda *agenda);

/* Replaces the member's one alarm. NEVER cancels it. */
void agenda_set_alarm(struct agenda *agenda, struct member *member, usec_t at);
usec_t agenda_next_alarm(const struct agenda *agenda);
void agenda_queue_due(struct agenda *agenda, usec_t now);

#endif

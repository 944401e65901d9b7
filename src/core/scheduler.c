#include "core/scheduler.h"

#include <stdlib.h>

bool scheduler_enrol(struct scheduler *scheduler)
{
    if (scheduler->enrolled + 1 >= scheduler->capacity) {
        uint32_t capacity = scheduler->capacity ? scheduler->capacity * 2 : 16;
        struct alarm *alarms = realloc(scheduler->alarms, capacity * sizeof *alarms);
        if (!alarms)
            return false;
        scheduler->alarms = alarms;
        scheduler->capacity = capacity;
    }
    scheduler->enrolled++;
    return true;
}

void scheduler_withdraw(struct scheduler *scheduler, struct member *member)
{
    scheduler_set_alarm(scheduler, member, NEVER);
    scheduler->enrolled--;
}

void scheduler_free(struct scheduler *scheduler)
{
    free(scheduler->alarms);
}

bool scheduler_is_queued(const struct scheduler *scheduler, const struct member *member)
{
    return member->next_queued || (scheduler->first && scheduler->last == member);
}

void scheduler_queue(struct scheduler *scheduler, struct member *member)
{
    if (scheduler_is_queued(scheduler, member) || member->gone)
        return;
    if (scheduler->first)
        scheduler->last->next_queued = member;
    else
        scheduler->first = member;
    scheduler->last = member;
}

struct member *scheduler_take(struct scheduler *scheduler)
{
    struct member *member = scheduler->first;
    if (member) {
        scheduler->first = member->next_queued;
        member->next_queued = NULL;
    }
    return member;
}

void scheduler_forget_gone(struct scheduler *scheduler)
{
    struct member *rest = scheduler->first;
    scheduler->first = NULL;
    while (rest) {
        struct member *member = rest;
        rest = member->next_queued;
        member->next_queued = NULL;
        scheduler_queue(scheduler, member);
    }
}

static void put(struct scheduler *scheduler, uint32_t slot, struct alarm alarm)
{
    scheduler->alarms[slot] = alarm;
    alarm.member->alarm_slot = slot;
}

/* Fills the hole at `slot` with `alarm`, moving it up or down to where it belongs. */
static void sift(struct scheduler *scheduler, uint32_t slot, struct alarm alarm)
{
    const struct alarm *alarms = scheduler->alarms;
    for (; slot > 1 && alarms[slot / 2].at > alarm.at; slot /= 2)
        put(scheduler, slot, alarms[slot / 2]);
    for (uint32_t child = slot * 2; child <= scheduler->alarm_count; slot = child, child *= 2) {
        if (child < scheduler->alarm_count && alarms[child + 1].at < alarms[child].at)
            child++;
        if (alarms[child].at >= alarm.at)
            break;
        put(scheduler, slot, alarms[child]);
    }
    put(scheduler, slot, alarm);
}

void scheduler_set_alarm(struct scheduler *scheduler, struct member *member, usec_t at)
{
    uint32_t slot = member->alarm_slot;
    if (at != NEVER) {
        sift(scheduler, slot ? slot : ++scheduler->alarm_count, (struct alarm){at, member});
    } else if (slot) {
        struct alarm last = scheduler->alarms[scheduler->alarm_count--];
        if (last.member != member)
            sift(scheduler, slot, last);
        member->alarm_slot = 0;
    }
}

usec_t scheduler_next_alarm(const struct scheduler *scheduler)
{
    return scheduler->alarm_count ? scheduler->alarms[1].at : NEVER;
}

void scheduler_queue_due(struct scheduler *scheduler, usec_t now)
{
    while (scheduler_next_alarm(scheduler) <= now) {
        struct member *member = scheduler->alarms[1].member;
        scheduler_set_alarm(scheduler, member, NEVER);
        scheduler_queue(scheduler, member);
    }
}

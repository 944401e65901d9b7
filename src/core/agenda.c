#include "core/agenda.h"

#include <stdlib.h>

bool agenda_enrol(struct agenda *agenda)
{
    if (agenda->enrolled + 1 >= agenda->capacity) {
        uint32_t capacity = agenda->capacity ? agenda->capacity * 2 : 16;
        struct alarm *alarms = realloc(agenda->alarms, capacity * sizeof *alarms);
        if (!alarms)
            return false;
        agenda->alarms = alarms;
        agenda->capacity = capacity;
    }
    agenda->enrolled++;
    return true;
}

void agenda_withdraw(struct agenda *agenda, struct member *member)
{
    agenda_set_alarm(agenda, member, NEVER);
    agenda->enrolled--;
}

void agenda_free(struct agenda *agenda)
{
    free(agenda->alarms);
}

void agenda_queue(struct agenda *agenda, struct member *member)
{
    if (member->queued || member->gone)
        return;
    member->queued = true;
    member->next_queued = NULL;
    if (agenda->first)
        agenda->last->next_queued = member;
    else
        agenda->first = member;
    agenda->last = member;
}

struct member *agenda_take(struct agenda *agenda)
{
    struct member *member = agenda->first;
    if (member) {
        agenda->first = member->next_queued;
        member->queued = false;
    }
    return member;
}

void agenda_forget_gone(struct agenda *agenda)
{
    struct member *rest = agenda->first;
    agenda->first = NULL;
    while (rest) {
        struct member *member = rest;
        rest = member->next_queued;
        member->queued = false;
        agenda_queue(agenda, member);
    }
}

static void put(struct agenda *agenda, uint32_t slot, struct alarm alarm)
{
    agenda->alarms[slot] = alarm;
    alarm.member->alarm_slot = slot;
}

/* Fills the hole at `slot` with `alarm`, moving it up or down to where it belongs. */
static void sift(struct agenda *agenda, uint32_t slot, struct alarm alarm)
{
    const struct alarm *alarms = agenda->alarms;
    for (; slot > 1 && alarms[slot / 2].at > alarm.at; slot /= 2)
        put(agenda, slot, alarms[slot / 2]);
    for (uint32_t child = slot * 2; child <= agenda->alarm_count; slot = child, child *= 2) {
        if (child < agenda->alarm_count && alarms[child + 1].at < alarms[child].at)
            child++;
        if (alarms[child].at >= alarm.at)
            break;
        put(agenda, slot, alarms[child]);
    }
    put(agenda, slot, alarm);
}

void agenda_set_alarm(struct agenda *agenda, struct member *member, usec_t at)
{
    uint32_t slot = member->alarm_slot;
    if (at != NEVER) {
        sift(agenda, slot ? slot : ++agenda->alarm_count, (struct alarm){at, member});
    } else if (slot) {
        struct alarm last = agenda->alarms[agenda->alarm_count--];
        if (last.member != member)
            sift(agenda, slot, last);
        member->alarm_slot = 0;
    }
}

usec_t agenda_next_alarm(const struct agenda *agenda)
{
    return agenda->alarm_count ? agenda->alarms[1].at : NEVER;
}

void agenda_queue_due(struct agenda *agenda, usec_t now)
{
    while (agenda_next_alarm(agenda) <= now) {
        struct member *member = agenda->alarms[1].member;
        agenda_set_alarm(agenda, member, NEVER);
        agenda_queue(agenda, member);
    }
}

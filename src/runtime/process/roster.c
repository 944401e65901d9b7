#include "runtime/process/roster.h"

#include "runtime/process/keeper.h"

#include <errno.h>
#include <stdlib.h>

enum { FIRST_CAPACITY = 16 };

static struct process **bucket(const struct roster *roster, pid_t pid)
{
    return &roster->by_pid[(uint32_t)pid & (roster->capacity - 1)];
}

static bool grow_past(struct roster *roster, uint32_t slot)
{
    errno = ENOMEM;
    if (slot >> MARK_SLOT_BITS)
        return false;
    struct roster larger = *roster;
    for (larger.capacity = FIRST_CAPACITY; larger.capacity <= slot;)
        larger.capacity *= 2;
    larger.by_slot = calloc(2 * (size_t)larger.capacity, sizeof(struct process *));
    if (!larger.by_slot)
        return false;
    larger.by_pid = larger.by_slot + larger.capacity;

    for (uint32_t i = 0; i < roster->capacity; i++) {
        larger.by_slot[i] = roster->by_slot[i];
        for (struct process *each = roster->by_pid[i], *next; each; each = next) {
            next = each->next_by_pid;
            roster_enter(&larger, each);
        }
    }
    free(roster->by_slot);
    *roster = larger;
    return true;
}

struct process *roster_create(struct roster *roster, uint32_t slot)
{
    if (slot == ROSTER_ANY_SLOT) {
        while (roster_at(roster, roster->lowest_free))
            roster->lowest_free++;
        slot = roster->lowest_free;
    }
    errno = EEXIST;
    if (roster_at(roster, slot) || (slot >= roster->capacity && !grow_past(roster, slot)))
        return NULL;
    struct process *process = calloc(1, sizeof *process);
    if (!process)
        return NULL;
    list_init(&process->link);
    process->slot = slot;
    roster->by_slot[slot] = process;
    roster->count++;
    return process;
}

void roster_destroy(struct roster *roster, struct process *process)
{
    if (process->slot < roster->lowest_free)
        roster->lowest_free = process->slot;
    roster->by_slot[process->slot] = NULL;
    roster->count--;
    list_remove(&process->link);
    free(process);
}

struct process *roster_at(const struct roster *roster, uint32_t slot)
{
    return slot < roster->capacity ? roster->by_slot[slot] : NULL;
}

void roster_free(struct roster *roster)
{
    for (uint32_t slot = 0; slot < roster->capacity; slot++)
        free(roster->by_slot[slot]);
    free(roster->by_slot);
}

void roster_enter(struct roster *roster, struct process *process)
{
    struct process **first = bucket(roster, process->pid);
    process->next_by_pid = *first;
    *first = process;
}

void roster_strike(struct roster *roster, struct process *process)
{
    struct process **each = bucket(roster, process->pid);
    while (*each && *each != process)
        each = &(*each)->next_by_pid;
    if (*each)
        *each = process->next_by_pid;
}

struct process *roster_find(const struct roster *roster, pid_t pid)
{
    struct process *each = roster->capacity ? *bucket(roster, pid) : NULL;
    while (each && each->pid != pid)
        each = each->next_by_pid;
    return each;
}

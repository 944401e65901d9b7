/* Finds a tree by its slot, or by the pid of its main process. */
#ifndef RUNTIME_PROCESS_ROSTER_H
#define RUNTIME_PROCESS_ROSTER_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define ROSTER_ANY_SLOT UINT32_MAX

/* A zeroed one is empty. */
struct roster {
    struct process **by_slot, **by_pid;
    uint32_t capacity;    /* of both; a power of two */
    uint32_t count;       /* of taken slots */
    uint32_t lowest_free; /* no slot below it is free */
};

/* A zeroed process in that slot. NULL if it is taken, or without memory. */
struct process *roster_create(struct roster *roster, uint32_t slot);
void roster_destroy(struct roster *roster, struct process *process);
struct process *roster_at(const struct roster *roster, uint32_t slot);
void roster_free(struct roster *roster);

/* Under process->pid. These never allocate. */
void roster_enter(struct roster *roster, struct process *process);
void roster_strike(struct roster *roster, struct process *process);
struct process *roster_find(const struct roster *roster, pid_t pid);

#endif

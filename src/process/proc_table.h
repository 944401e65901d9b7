/* Finds a tree by its slot, or by the pid of its main process. */
#ifndef PROCESS_PROC_TABLE_H
#define PROCESS_PROC_TABLE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#define PROC_TABLE_ANY_SLOT UINT32_MAX

/* A zeroed one is empty. */
struct proc_table {
    struct proc_tree **by_slot, **by_pid;
    uint32_t capacity;    /* of both; a power of two */
    uint32_t count;       /* of taken slots */
    uint32_t lowest_free; /* no slot below it is free */
};

/* A zeroed tree in that slot. NULL if it is taken, or without memory. */
struct proc_tree *proc_table_create(struct proc_table *table, uint32_t slot);
void proc_table_destroy(struct proc_table *table, struct proc_tree *tree);
struct proc_tree *proc_table_at(const struct proc_table *table, uint32_t slot);
void proc_table_free(struct proc_table *table);

/* Keyed by tree->pid. These never allocate. */
void proc_table_add_pid(struct proc_table *table, struct proc_tree *tree);
void proc_table_remove_pid(struct proc_table *table, struct proc_tree *tree);
struct proc_tree *proc_table_find(const struct proc_table *table, pid_t pid);

#endif

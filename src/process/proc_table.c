#include "process/internal.h"

#include <errno.h>
#include <stdlib.h>

enum { FIRST_CAPACITY = 16 };

static struct proc_tree **bucket(const struct proc_table *table, pid_t pid)
{
    return &table->by_pid[(uint32_t)pid & (table->capacity - 1)];
}

static bool grow_past(struct proc_table *table, uint32_t slot)
{
    errno = ENOMEM;
    if (slot >> MARK_SLOT_BITS)
        return false;
    struct proc_table larger = *table;
    for (larger.capacity = FIRST_CAPACITY; larger.capacity <= slot;)
        larger.capacity *= 2;
    larger.by_slot = calloc(2 * (size_t)larger.capacity, sizeof(struct proc_tree *));
    if (!larger.by_slot)
        return false;
    larger.by_pid = larger.by_slot + larger.capacity;

    for (uint32_t i = 0; i < table->capacity; i++) {
        larger.by_slot[i] = table->by_slot[i];
        for (struct proc_tree *each = table->by_pid[i], *next; each; each = next) {
            next = each->next_by_pid;
            proc_table_add_pid(&larger, each);
        }
    }
    free(table->by_slot);
    *table = larger;
    return true;
}

struct proc_tree *proc_table_create(struct proc_table *table, uint32_t slot)
{
    if (slot == PROC_TABLE_ANY_SLOT) {
        while (proc_table_at(table, table->lowest_free))
            table->lowest_free++;
        slot = table->lowest_free;
    }
    errno = EEXIST;
    if (proc_table_at(table, slot) || (slot >= table->capacity && !grow_past(table, slot)))
        return NULL;
    struct proc_tree *tree = calloc(1, sizeof *tree);
    if (!tree)
        return NULL;
    list_init(&tree->link);
    tree->slot = slot;
    table->by_slot[slot] = tree;
    table->count++;
    return tree;
}

void proc_table_destroy(struct proc_table *table, struct proc_tree *tree)
{
    if (tree->slot < table->lowest_free)
        table->lowest_free = tree->slot;
    table->by_slot[tree->slot] = NULL;
    table->count--;
    list_remove(&tree->link);
    free(tree);
}

struct proc_tree *proc_table_at(const struct proc_table *table, uint32_t slot)
{
    return slot < table->capacity ? table->by_slot[slot] : NULL;
}

void proc_table_free(struct proc_table *table)
{
    for (uint32_t slot = 0; slot < table->capacity; slot++)
        free(table->by_slot[slot]);
    free(table->by_slot);
}

void proc_table_add_pid(struct proc_table *table, struct proc_tree *tree)
{
    struct proc_tree **first = bucket(table, tree->pid);
    tree->next_by_pid = *first;
    *first = tree;
}

void proc_table_remove_pid(struct proc_table *table, struct proc_tree *tree)
{
    struct proc_tree **each = bucket(table, tree->pid);
    while (*each && *each != tree)
        each = &(*each)->next_by_pid;
    if (*each)
        *each = tree->next_by_pid;
}

struct proc_tree *proc_table_find(const struct proc_table *table, pid_t pid)
{
    struct proc_tree *each = table->capacity ? *bucket(table, pid) : NULL;
    while (each && each->pid != pid)
        each = each->next_by_pid;
    return each;
}

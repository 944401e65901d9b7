/* The structs and functions that the files of src/process share.
 *
 * Everything rests on the daemon being a subreaper: while anything of a tree lives, one of its
 * processes is our child, and stays so until we reap it. A tree can therefore become empty only
 * when we reap, and if we have no orphans, a main process has left nothing behind. */
#ifndef PROCESS_INTERNAL_H
#define PROCESS_INTERNAL_H

#include "process/recovery/recovery.h"
#include "process/recovery/state_file.h"
#include "process/spawn/spawner.h"
#include "process/track/pid_owners.h"
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* proc_table.c: finds a tree by its slot, or by the pid of its main process. */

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

/* terminal.c: job control for `scoped -- COMMAND`. The command has a process group of its own in
 * our session. It gets the terminal whenever we would have it, and when it is suspended, so are we.
 */

struct terminal {
    int fd;        /* our controlling terminal, or -1 */
    pid_t command; /* the command, or 0 */
    bool lent;     /* we were in the foreground, and have made room for it */
};

/* Before the spawn: the terminal if the command is to take its foreground, else -1. */
int terminal_offer(struct terminal *terminal);
void terminal_adopt(struct terminal *terminal, pid_t command);
/* After SIGCHLD. If the terminal has suspended the command, it returns once both go on. */
void terminal_check(struct terminal *terminal);
/* A main process has ended. If it was the command, the terminal is ours again. */
void terminal_reclaim(struct terminal *terminal, pid_t pid);
void terminal_close(struct terminal *terminal);

enum __attribute__((packed)) proc_tree_stage {
    PROC_TREE_SPAWNING,
    PROC_TREE_RUNNING,     /* the main process has not been reaped */
    PROC_TREE_ENDED,       /* it has been, and the owner is not yet told */
    PROC_TREE_DAEMONISING, /* a launcher has exited 0; the pid file names no main process yet */
    PROC_TREE_LINGERING,   /* only descendants of the main process live */
    PROC_TREE_EMPTY,
};

struct proc_tree {
    struct proc_manager *manager;
    void *owner;
    struct list link; /* in one of the manager's lists, or none */
    struct proc_tree *next_by_pid;
    struct main_pid *main_pid; /* if it has a pid file, or has named its main process */
    uint32_t slot;             /* its number in marks, cgroups, pid_owners and the state file */
    pid_t pid;                 /* of the main process */
    pid_t first_pid;           /* of the one that we spawned, and so its group and session */
    int status;
    enum proc_tree_stage stage;
    bool signalled : 1, killing : 1, released : 1;
    /* It has a child of ours that is neither its main process nor an orphan. */
    bool changed_main : 1;
    uint8_t signal_failure; /* as proc_tree_signal_failure */
};

struct reaper {
    ev_io signals;
    ev_timer sweep;
    void (*on_reaped)(struct proc_manager *manager); /* trees may have become due */
};

struct proc_manager {
    struct ev_loop *loop;
    const struct proc_tree_events *events;
    struct spawn_defaults defaults;
    struct procfs procfs;
    struct cgroups cgroups;
    struct pid_owners owners;
    struct proc_table table;
    struct spawner spawner;
    struct reaper reaper;
    struct terminal terminal;
    struct state_file state_file;
    struct strays strays;
    struct recovery *recovery; /* NULL once it is done */
    bool preflight;
    bool hurried; /* the recovery and the strays get no grace period */

    struct list signalled; /* running, and likely to end soon */
    struct list due;       /* to be looked at by exit_handling_due */
    struct list lingering;
    struct list retired;   /* released and empty; a spawn may take over its slot and cgroup */
    ev_timer recheck;      /* polls `lingering` */
    ev_idle free_retired;  /* frees the retired */
    size_t released_count; /* released but not yet empty */
};

static inline void proc_tree_move(struct proc_tree *tree, struct list *list)
{
    list_remove(&tree->link);
    list_append(list, &tree->link);
}

static inline struct proc_tree *proc_tree_at(struct list *link)
{
    return CONTAINER_OF(link, struct proc_tree, link);
}

static inline struct proc_tree_description proc_tree_description(const struct proc_tree *tree)
{
    struct proc_tree_description description = {0};
    tree->manager->events->describe(tree->owner, &description);
    return description;
}

void proc_tree_on_spawn_done(struct spawner *spawner, struct spawn_op *op);

/* To all but the main process. True if that got it too, as a member of the process group. */
bool proc_tree_signal_descendants(struct proc_tree *tree, int signal);
/* To what the last pid_owners_update found for that slot, or for OWNER_STRAY. */
void proc_tree_signal_slot(struct proc_manager *manager, uint32_t slot, int signal);

void exit_handling_open(struct proc_manager *manager);
void exit_handling_close(struct proc_manager *manager);
/* Examines each tree on the `due` list, and sends its events. Call it only from the loop. */
void exit_handling_due(struct proc_manager *manager);
/* For a tree that is released and empty. */
void exit_handling_retire(struct proc_tree *tree);

bool reaper_open(struct proc_manager *manager, struct error *error);
void reaper_close(struct proc_manager *manager);
/* These four only make trees due. reaper_try reaps `pid` if it is a child that has ended, and
 * reaper_sweep reaps all such children. */
bool reaper_try(struct proc_manager *manager, pid_t pid);
void reaper_sweep(struct proc_manager *manager);
void reaper_main_ended(struct proc_tree *tree, int status);
void reaper_recheck_lingering(struct proc_manager *manager);
/* Has the loop sweep and call on_reaped before it next sleeps. */
void reaper_wake(struct proc_manager *manager);
/* These count zombies, and reap nothing. */
bool reaper_is_child(pid_t pid);
bool reaper_has_child_in_group(pid_t group);
bool reaper_has_children(void);
/* Whether a child is no main process; true if it cannot tell. It walks all children. */
bool reaper_has_orphans(struct proc_manager *manager);
/* Whether a walk of all children is too slow to take for so few exits. */
bool reaper_has_many_children(const struct proc_manager *manager, size_t exits);

/* After an upgrade, in place of choosing a mark, a back end and a state file. */
bool proc_manager_restore(struct proc_manager *manager, const json_t *saved, struct error *error);

#endif

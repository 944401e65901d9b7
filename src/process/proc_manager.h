/* What the files of this folder share.
 *
 * All rests on the daemon being a subreaper: while anything of a tree lives, one of its processes
 * is our child, and stays so until we reap it. A tree can therefore become empty only when we
 * reap, and if we have no orphans, a main process has left nothing behind. */
#ifndef PROCESS_PROC_MANAGER_H
#define PROCESS_PROC_MANAGER_H

#include "process/proc_table.h"
#include "process/reaper.h"
#include "process/recovery/state_file.h"
#include "process/recovery/strays.h"
#include "process/spawn/spawner.h"
#include "process/terminal.h"
#include "process/track/pid_owners.h"

enum __attribute__((packed)) proc_tree_stage {
    PROC_TREE_SPAWNING,
    PROC_TREE_RUNNING,   /* the main process has not been reaped */
    PROC_TREE_ENDED,     /* it has, and the owner does not know yet */
    PROC_TREE_LAUNCHED,  /* it was a launcher, and the pid file names no successor yet */
    PROC_TREE_LINGERING, /* only what it left behind lives */
    PROC_TREE_EMPTY,
};

struct proc_tree {
    struct proc_manager *manager;
    void *owner;
    struct list link; /* in one of the keeper's lists, or none */
    struct proc_tree *next_by_pid;
    struct main_pid *main_pid; /* if it has a pid file, or has named its main process */
    uint32_t slot;             /* its number in marks, cgroups, the census and the ledger */
    pid_t pid;                 /* of the main process */
    pid_t first_pid;           /* of the one that we spawned, and so its group and session */
    int status;
    enum proc_tree_stage stage;
    bool signalled : 1, killing : 1, released : 1;
    /* It has a child of ours that is neither its main process nor an orphan. */
    bool changed_main : 1;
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
    struct recovery *recovery; /* while it goes on */
    bool preflight;

    struct list signalled; /* running, and likely to end soon */
    struct list due;       /* to be looked at by exit_handling_due */
    struct list lingering;
    struct list spent;     /* released and empty; a spawn may take over its slot and cgroup */
    ev_timer recheck;      /* of the lingering */
    ev_idle tidy;          /* frees the spent */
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

/* The spawner's answer. */
void proc_tree_answer(struct spawner *spawner, struct spawn_op *op);

#endif

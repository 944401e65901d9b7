/* What the files of this folder share.
 *
 * All rests on the daemon being a subreaper: while anything of a tree lives, one of its processes
 * is our child, and stays so until we reap it. A tree can therefore become empty only when we
 * reap, and if we have no orphans, a main process has left nothing behind. */
#ifndef RUNTIME_PROCESS_KEEPER_H
#define RUNTIME_PROCESS_KEEPER_H

#include "runtime/process/census.h"
#include "runtime/process/ledger.h"
#include "runtime/process/reaper.h"
#include "runtime/process/roster.h"
#include "runtime/process/spawner.h"
#include "runtime/process/strays.h"
#include "runtime/process/terminal.h"

enum __attribute__((packed)) process_stage {
    PROCESS_SPAWNING,
    PROCESS_RUNNING,   /* the main process has not been reaped */
    PROCESS_ENDED,     /* it has, and the owner does not know yet */
    PROCESS_LAUNCHED,  /* it was a launcher, and the pid file names no successor yet */
    PROCESS_LINGERING, /* only what it left behind lives */
    PROCESS_EMPTY,
};

struct process {
    struct keeper *keeper;
    void *owner;
    struct list link; /* in one of the keeper's lists, or none */
    struct process *next_by_pid;
    struct follower *follower; /* if it has a pid file, or has named its main process */
    uint32_t slot;             /* its number in marks, cgroups, the census and the ledger */
    pid_t pid;                 /* of the main process */
    pid_t first_pid;           /* of the one that we spawned, and so its group and session */
    int status;
    enum process_stage stage;
    bool signalled : 1, killing : 1, released : 1;
    /* It has a child of ours that is neither its main process nor an orphan. */
    bool changed_main : 1;
};

struct keeper {
    struct ev_loop *loop;
    const struct process_events *events;
    struct heritage heritage;
    struct procfs procfs;
    struct cgroups cgroups;
    struct census census;
    struct roster roster;
    struct spawner spawner;
    struct reaper reaper;
    struct terminal terminal;
    struct ledger ledger;
    struct strays strays;
    struct recovery *recovery; /* while it goes on */
    bool preflight;

    struct list signalled; /* running, and likely to end soon */
    struct list due;       /* to be looked at by settle_due */
    struct list lingering;
    struct list spent;     /* released and empty; a spawn may take over its slot and cgroup */
    ev_timer recheck;      /* of the lingering */
    ev_idle tidy;          /* frees the spent */
    size_t released_count; /* released but not yet empty */
};

static inline void process_move(struct process *process, struct list *list)
{
    list_remove(&process->link);
    list_append(list, &process->link);
}

static inline struct process *process_at(struct list *link)
{
    return CONTAINER_OF(link, struct process, link);
}

/* The spawner's answer. */
void process_answer(struct spawner *spawner, struct job *job);

#endif

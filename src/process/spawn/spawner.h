/* The threads that run spawns. They keep a child that is stuck before its exec from stalling the
 * loop, and let several cores spawn at once. For the clone call itself they turn to the loop: see
 * clone.h. */
#ifndef PROCESS_SPAWN_SPAWNER_H
#define PROCESS_SPAWN_SPAWNER_H

#include "process/cgroup/cgroup.h"
#include "process/spawn/child.h"

#include <pthread.h>

/* One spawn, from the request to the answer. The loop makes and frees it; a thread runs it. */
struct spawn_op {
    /* Only the loop uses these. */
    struct list unanswered;
    struct proc_tree *tree;
    bool reaped; /* it has ended before the answer came, with `status` */
    int status;

    /* Fixed before a thread gets it. */
    struct spec *spec;
    spec_words argv, variables;
    const struct spec_process *setup;
    pid_t subject;
    uint32_t slot;
    char *group; /* in which its cgroup is, or NULL */
    bool repeats_limits, makes_directories;
    bool sets_listen_pid, sets_watchdog_pid, keeps_session, has_own_terminal;
    int terminal;
    uint64_t began; /* in clock ticks */

    /* Shared. */
    struct list queued; /* under the spawner's lock */
    _Atomic pid_t pid;
    _Atomic bool cancelled;

    /* The answer. */
    int code;     /* 0, or 126 or 127 */
    char *reason; /* NULL if there was no memory for it */

    size_t descriptor_count;
    struct proc_tree_descriptor descriptors[];
};

struct spawn_op *spawn_op_new(const struct proc_tree_request *request, struct error *error);
/* May wait for as long as a user lookup, a chdir or an exec takes. */
void spawn_op_run(struct spawn_op *op, const struct spawn_defaults *defaults,
                  const struct cgroups *cgroups, struct cloner *cloner);
void spawn_op_free(struct spawn_op *op);

enum { SPAWNER_MOST_THREADS = 64 };

struct spawner {
    struct ev_loop *loop;
    const struct spawn_defaults *defaults;
    const struct cgroups *cgroups;
    void (*answer)(struct spawner *spawner, struct spawn_op *op); /* in the loop; it frees `op` */

    struct list unanswered; /* of spawn_op.unanswered; the loop's own */
    struct cloner cloner;
    ev_async wake_loop;
    ev_timer stall_check;
    bool was_dumpable;
    size_t thread_count;
    pthread_t threads[SPAWNER_MOST_THREADS];

    pthread_mutex_t lock;                /* guards the rest */
    pthread_cond_t has_work, needs_loop; /* needs_loop wakes spawner_await_room */
    struct list waiting, finished;       /* of spawn_op.queued */
    struct list to_clone;                /* of clone_request.queued */
    size_t waiting_count, busy_count;
    usec_t last_progress;
    bool closing;
};

/* Set the first four fields first. */
void spawner_open(struct spawner *spawner);
/* False if a thread is stuck in a spawn, and so still uses the spawner and what it points to. */
bool spawner_close(struct spawner *spawner);

/* While the threads make progress, it holds its caller back to their pace, so that a stop never
 * finds a long queue. False if they have made none for 50 ms. */
bool spawner_await_room(struct spawner *spawner);
/* Takes `op`, unless it fails and sets errno. */
bool spawner_submit(struct spawner *spawner, struct spawn_op *op);
/* The unanswered spawn whose child has this pid, or NULL. */
struct spawn_op *spawner_find(const struct spawner *spawner, pid_t pid);

#endif

/* One spawn, from the request to the answer. The loop makes and frees it; a spawner runs it. */
#ifndef PROCESS_SPAWN_SPAWN_OP_H
#define PROCESS_SPAWN_SPAWN_OP_H

#include "process/cgroup/cgroup.h"
#include "process/spawn/child.h"

struct spawn_op {
    /* Only the loop uses these. */
    struct list unanswered;
    struct proc_tree *tree;
    const struct member *member;
    bool reaped; /* it has ended before the answer came, with `status` */
    int status;

    /* Fixed before a spawner gets it. */
    struct spec *spec;
    spec_words argv, variables;
    const struct spec_process *setup;
    pid_t subject;
    uint32_t slot;
    bool sets_listen_pid, sets_watchdog_pid, keeps_session;
    int terminal;
    uint64_t began; /* in clock ticks */

    /* Shared. */
    struct list queued; /* under the spawners' lock */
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

#endif

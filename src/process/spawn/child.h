/* What a new process does to itself between clone and exec. */
#ifndef PROCESS_SPAWN_CHILD_H
#define PROCESS_SPAWN_CHILD_H

#include "base/arena.h"
#include "base/error.h"
#include "process/proc_tree.h"
#include "process/spawn/clone.h"
#include "process/track/mark.h"
#include "spec/spec.h"
#include <sys/types.h>

/* account.c: the ids that `user` and `group` stand for. A lookup may wait, so keep it off the loop.
 */

struct account {
    bool sets_user, sets_group, sets_groups;
    uid_t uid;
    gid_t gid;
    int group_count;
    gid_t *groups;
    const char *variables[4]; /* HOME, USER and LOGNAME, or none; ends with NULL */
};

/* Either name may be NULL or a number. */
bool account_look_up(struct account *account, const char *user, const char *group,
                     struct arena *arena, struct error *error);

/* child.c */
/* The same for every child. */
struct spawn_defaults {
    struct marker marker;
    struct rlimit descriptor_limit; /* as it was before we raised it */
    int null;                       /* /dev/null */
    uint64_t ignored_signals;       /* bit N - 1 for signal N */
    bool has_close_range;
};

enum child_step {
    STEP_NONE,
    STEP_CLONE,
    STEP_CGROUP,
    STEP_SESSION,
    STEP_DESCRIPTORS,
    STEP_TERMINAL,
    STEP_LIMIT,
    STEP_NICE,
    STEP_GROUP,
    STEP_USER,
    STEP_CAPABILITIES,
    STEP_DIRECTORY,
    STEP_SEARCH,
    STEP_EXEC,
    STEP_INTERPRETER,
};

enum { CHILD_PID_SIZE = 12 };

struct child {
    const struct spawn_defaults *defaults;
    struct cloner *cloner;
    const _Atomic bool *cancelled;
    const struct spec_process *setup;
    spec_words argv, environment;
    struct account account;
    uint32_t slot;
    pid_t parent; /* set by child_start */
    size_t descriptor_count;
    /* By rising target. A source lies above every target, or is its own target. */
    const struct proc_tree_descriptor *descriptors;
    char *own_pid[2]; /* where in the environment it writes its pid, or NULL */
    bool keeps_session, has_own_terminal;
    int terminal; /* to take the foreground of, or -1 */
    int cgroup;   /* a directory, or -1 */
    bool has_memory_limit;

    bool joins_cgroup; /* it could not be born there */
    enum child_step failed_step;
    int cause;
};

bool child_can_close_range(void);
uint64_t child_find_ignored_signals(void);

/* Returns once it has called exec, or failed. `pid` stays 0 if no process came to be. Call it with
 * all signals blocked. */
bool child_start(struct child *child, _Atomic pid_t *pid);
/* Says why it failed, and returns the status that a shell would give. */
int child_explain(const struct child *child, struct error *error);

/* environment.c: puts a child's environment together. */

/* Each layer overrides those after it, and all override `inherited`, of which the variables that
 * were meant for the daemon itself are left out. Any list may be NULL. The result points to the
 * same strings. NULL without memory. */
spec_words environment_merge(const spec_words *layers, size_t layer_count, spec_words inherited,
                             struct arena *arena);
/* `prefix` is "NAME=". NULL if it is not set. */
const char *environment_get(spec_words environment, const char *prefix);

#endif

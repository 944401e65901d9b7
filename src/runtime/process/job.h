/* One spawn, from the request to the answer. The loop makes and frees it; a spawner runs it. */
#ifndef RUNTIME_PROCESS_JOB_H
#define RUNTIME_PROCESS_JOB_H

#include "runtime/process/cgroup.h"
#include "runtime/process/child.h"

struct job {
    /* Only the loop uses these. */
    struct list unanswered;
    struct process *process;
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
    struct process_descriptor descriptors[];
};

struct job *job_new(const struct process_request *request, struct error *error);
/* May wait for as long as a user lookup, a chdir or an exec takes. */
void job_run(struct job *job, const struct heritage *heritage, const struct cgroups *cgroups,
             struct cloner *cloner);
void job_free(struct job *job);

#endif

/* Decides how a run has ended. It stops and reports nothing: exit_policy.c acts on the result. */
#ifndef CORE_LIFECYCLE_RUN_RESULT_H
#define CORE_LIFECYCLE_RUN_RESULT_H

#include "core/member.h"

/* The fact that ends a run, or an attempt to start one. */
enum run_end {
    RUN_END_EXIT,      /* the main process has ended by itself, or could not be run */
    RUN_END_FAULT,     /* a timeout, the health check, the watchdog, or a failed host.open */
    RUN_END_NEED_DOWN, /* a member that it needs has failed or is stopped */
    RUN_END_RERUN,     /* a planned restart: by `watch`, `restart_memory` or `overlap` */
    RUN_END_STOP,      /* it has been told to stop */
};

struct run_decision {
    enum run_result result;
    bool failed;           /* the run itself went wrong, whether or not another follows */
    bool at_restart_limit; /* only restart_limit keeps it from running again */
};

/* Counts the run against `start_retries` and `restart_limit`, so call it once for each end. */
struct run_decision run_result_decide(struct member *member, enum run_end end);
/* Counts a restart against `restart_limit`. False if the limit has been reached. */
bool run_result_count_restart(struct member *member);

#endif

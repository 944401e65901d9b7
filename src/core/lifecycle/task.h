/* Runs one command and ends all that it started: the signal, its leftovers, the grace, SIGKILL. */
#ifndef CORE_LIFECYCLE_TASK_H
#define CORE_LIFECYCLE_TASK_H

#include "core/host.h"

struct stop_rules {
    int signal; /* 0: none */
    enum spec_stop_target target;
    usec_t grace;
};

enum task_change { TASK_UNCHANGED, TASK_KILLED, TASK_GIVEN_UP, TASK_ENDED };

void task_launch(struct task *task, const struct launch *launch);
/* Begins the grace period, once. */
void task_stop(struct task *task);
/* Does what is due. After TASK_ENDED the task is idle and keeps its status. */
enum task_change task_advance(struct task *task, struct stop_rules rules);
/* Forwards a client's or the terminal's signal. False without a main process or a spawn. */
bool task_pass_signal(struct task *task, int signal, enum signal_target target);
/* Makes it idle, whatever its processes do. */
void task_release(struct task *task);

static inline bool task_main_lives(const struct task *task)
{
    return task->stage == TASK_SPAWNING || task->stage == TASK_RUNNING;
}

/* For a task whose main process has ended: "exited with status 3", or why it could not run. */
void task_describe_end(const struct task *task, struct error *description);

#endif

/* Holds main tasks back while the spawning threads are behind. A spawn that has been submitted
 * holds its child's descriptors, so an unbounded backlog would use them all up. */
#ifndef RUNTIME_SPAWN_QUEUE_H
#define RUNTIME_SPAWN_QUEUE_H

#include "core/host.h"

#include <ev.h>

struct runtime;

struct spawn_queue {
    struct list tasks;
    ev_timer retry;
};

void spawn_queue_init(struct spawn_queue *queue);
void spawn_queue_free(struct runtime *runtime);

/* As host.spawn. */
void spawn_queue_submit(struct runtime *runtime, struct task *task, const struct launch *launch);
/* Forgets the task, if it is waiting. */
void spawn_queue_cancel(struct spawn_queue *queue, const struct task *task);

#endif

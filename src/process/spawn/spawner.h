/* The threads that run jobs. They keep a child that is stuck before its exec from stalling the
 * loop, and let several cores spawn at once. For the clone call itself they turn to the loop: see
 * clone.h. */
#ifndef PROCESS_SPAWN_SPAWNER_H
#define PROCESS_SPAWN_SPAWNER_H

#include "process/spawn/spawn_op.h"

#include <pthread.h>

enum { SPAWNER_MOST_THREADS = 64 };

struct spawner {
    struct ev_loop *loop;
    const struct spawn_defaults *defaults;
    const struct cgroups *cgroups;
    void (*answer)(struct spawner *spawner,
                   struct spawn_op *op); /* in the loop; it frees the job */

    struct list unanswered; /* of job.unanswered; the loop's own */
    struct cloner cloner;
    ev_async wake_loop;
    ev_timer stall_check;
    bool was_dumpable;
    size_t thread_count;
    pthread_t threads[SPAWNER_MOST_THREADS];

    pthread_mutex_t lock;              /* guards the rest */
    pthread_cond_t has_work, has_news; /* news for a loop that awaits room */
    struct list waiting, finished;     /* of job.queued */
    struct list to_clone;              /* of clone_request.queued */
    size_t waiting_count, busy_count;
    usec_t last_progress;
    bool closing;
};

/* Set the first four fields before. */
void spawner_open(struct spawner *spawner);
/* False if a thread is stuck in a job, and so still uses the spawner and what it points to. */
bool spawner_close(struct spawner *spawner);

/* While the threads make progress, it holds its caller back to their pace, so that a stop never
 * finds a long queue. False if they have made none for 50 ms. */
bool spawner_await_room(struct spawner *spawner);
/* Takes the job, unless it fails and sets errno. */
bool spawner_submit(struct spawner *spawner, struct spawn_op *op);
/* The unanswered job whose child has this pid, or NULL. */
struct spawn_op *spawner_find(const struct spawner *spawner, pid_t pid);

#endif

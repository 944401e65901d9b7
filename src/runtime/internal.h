/* What the files of this folder share, and no other folder sees. */
#ifndef RUNTIME_INTERNAL_H
#define RUNTIME_INTERNAL_H

#include "core/member.h"
#include "process/proc_tree.h"
#include "runtime/runtime.h"
#include "runtime/scratch.h"
#include "runtime/trigger/triggers.h"
#include "supervisord/events/listener.h"

/* driver.c: runs the core from the loop: a slice of its work before each poll, and one timer for
 * the rest. */

struct driver {
    struct ev_loop *loop;
    struct core *core;
    struct host *host;
    ev_prepare before_poll;
    ev_timer wake;
    usec_t wake_at; /* 0: at once */
};

void driver_start(struct driver *driver, struct ev_loop *loop, struct core *core,
                  struct host *host);
/* Harmless on a zeroed driver. */
void driver_stop(struct driver *driver);

/* spawn_queue.c: holds main tasks back while the spawning threads are behind. A spawn that has been
 * submitted holds its child's descriptors, so an unbounded backlog would use them all up. */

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

/* memory_watch.c: call it when the member may have begun to run with `restart_memory`. */

void memory_watch_notice(struct runtime *runtime, const struct member *member);

/* inherited.c: `found` holds ints. Look before the process layer marks them close-on-exec. */

void inherited_find(struct buffer *found);
void inherited_close(struct buffer *found);

struct runtime {
    struct host host;
    struct observer observer;
    struct driver driver;
    struct spawn_queue spawn_queue;
    ev_timer memory_watch;
    struct output *output;
    struct proc_manager *manager;
    struct listeners *listeners;
    bool keeps_inputs;
    const char *socket;
    struct buffer inherited; /* descriptors, until the command has them */
    struct dir_watch dir_watch;
    struct trigger_sources sources;
    struct scratch scratch;
    bool is_leaving; /* what follows is the stop of strays, not the recovery */
    struct runtime_callback proc_manager_done; /* of the recovery, or of the stop of strays */
};

/* host.c: joins the core to process/: the functions that the core calls, and the handlers of a
 * proc_tree's events, whose owner is a task. */

extern const struct host host_functions;
extern const struct proc_tree_events host_process_events;

/* For runtime.observer. */
void host_observe(struct observer *observer, const struct event *event);

/* spawn.c: turns what the core wants run into a process: its variables and its descriptors. */

/* Sets task->host_data, or returns false. */
bool spawn_task(struct runtime *runtime, struct task *task, const struct launch *launch,
                struct error *error);

#endif

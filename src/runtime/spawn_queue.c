#include "runtime/internal.h"

#include <stdlib.h>

#define RETRY_SECONDS 0.01
enum { MOST_IN_ONE_TURN = 32 };

struct queued_task {
    struct list link;
    struct task *task;
};

static struct task *take(struct list *link)
{
    struct queued_task *queued = CONTAINER_OF(link, struct queued_task, link);
    struct task *task = queued->task;
    list_remove(link);
    free(queued);
    return task;
}

static void spawn(struct runtime *runtime, struct task *task, const struct launch *launch)
{
    struct error error;
    if (!spawn_task(runtime, task, launch, &error))
        task_spawn_failed(task, PROC_TREE_CANNOT_RUN, error.message);
}

static void on_retry(struct ev_loop *loop, ev_timer *timer, int events UNUSED)
{
    struct runtime *runtime = CONTAINER_OF(timer, struct runtime, spawn_queue.retry);
    struct list *tasks = &runtime->spawn_queue.tasks;
    for (int i = 0; i < MOST_IN_ONE_TURN; i++) {
        if (list_is_empty(tasks) || !proc_manager_await_room(runtime->manager))
            break;
        struct task *task = take(tasks->next);
        const struct spec_node *node = task->member->spec;
        spawn(runtime, task,
              &(struct launch){
                  .spec = member_spec_owner(task->member), .node = node, .argv = node->argv});
    }
    if (list_is_empty(tasks))
        ev_timer_stop(loop, timer);
}

void spawn_queue_init(struct spawn_queue *queue)
{
    list_init(&queue->tasks);
    ev_timer_init(&queue->retry, on_retry, 0, RETRY_SECONDS);
}

void spawn_queue_free(struct runtime *runtime)
{
    ev_timer_stop(runtime->sources.loop, &runtime->spawn_queue.retry);
    LIST_EACH_SAFE (link, &runtime->spawn_queue.tasks)
        take(link);
}

void spawn_queue_submit(struct runtime *runtime, struct task *task, const struct launch *launch)
{
    struct spawn_queue *queue = &runtime->spawn_queue;
    bool has_room = list_is_empty(&queue->tasks) && proc_manager_await_room(runtime->manager);
    /* Hooks never queue: a stop must not wait behind starts. */
    struct queued_task *queued =
        has_room || task->role != TASK_MAIN ? NULL : malloc(sizeof *queued);
    if (!queued) {
        spawn(runtime, task, launch);
        return;
    }
    queued->task = task;
    list_append(&queue->tasks, &queued->link);
    if (!ev_is_active(&queue->retry))
        ev_timer_again(runtime->sources.loop, &queue->retry);
}

void spawn_queue_cancel(struct spawn_queue *queue, const struct task *task)
{
    LIST_EACH (link, &queue->tasks) {
        if (CONTAINER_OF(link, struct queued_task, link)->task == task) {
            take(link);
            return;
        }
    }
}

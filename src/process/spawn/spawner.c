#include "process/spawn/spawner.h"

#include "loop/thread.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <sys/prctl.h>
#include <time.h>

enum {
    USUAL_THREADS = 3, /* more start only when these are stuck */
    MOST_WAITING = 8,
};

/* Without a spawn begun or finished for so long, the threads count as stuck. */
#define STALL_TIME (50 * MILLISECOND)

static struct spawn_op *first_op(const struct list *queue)
{
    return CONTAINER_OF(queue->next, struct spawn_op, queued);
}

static void run_next(struct spawner *spawner)
{
    struct spawn_op *op = first_op(&spawner->waiting);
    list_remove(&op->queued);
    spawner->busy_count++;
    spawner->last_progress = monotonic_now();
    bool has_room = --spawner->waiting_count == MOST_WAITING / 2;
    pthread_mutex_unlock(&spawner->lock);
    if (has_room)
        pthread_cond_signal(&spawner->needs_loop);

    spawn_op_run(op, spawner->defaults, spawner->cgroups, &spawner->cloner);

    pthread_mutex_lock(&spawner->lock);
    list_append(&spawner->finished, &op->queued);
    spawner->busy_count--;
    pthread_mutex_unlock(&spawner->lock);
    ev_async_send(spawner->loop, &spawner->wake_loop);
    pthread_mutex_lock(&spawner->lock);
}

static void *work(void *argument)
{
    struct spawner *spawner = argument;
    pthread_mutex_lock(&spawner->lock);
    while (!spawner->closing) {
        if (list_is_empty(&spawner->waiting))
            pthread_cond_wait(&spawner->has_work, &spawner->lock);
        else
            run_next(spawner);
    }
    pthread_mutex_unlock(&spawner->lock);
    return NULL;
}

static void submit_clone(struct cloner *cloner, struct clone_request *request)
{
    struct spawner *spawner = CONTAINER_OF(cloner, struct spawner, cloner);
    pthread_mutex_lock(&spawner->lock);
    list_append(&spawner->to_clone, &request->queued);
    /* Under the lock, because ev_async_send writes errno, which the child will share. */
    ev_async_send(spawner->loop, &spawner->wake_loop);
    pthread_mutex_unlock(&spawner->lock);
    pthread_cond_signal(&spawner->needs_loop);
}

/* In the loop, with the lock held. */
static void serve_clones(struct spawner *spawner)
{
    while (!list_is_empty(&spawner->to_clone)) {
        struct list *link = spawner->to_clone.next;
        list_remove(link);
        pthread_mutex_unlock(&spawner->lock);
        clone_serve(CONTAINER_OF(link, struct clone_request, queued));
        pthread_mutex_lock(&spawner->lock);
        spawner->last_progress = monotonic_now();
    }
}

static bool add_thread(struct spawner *spawner)
{
    int cause = thread_start(&spawner->threads[spawner->thread_count], work, spawner);
    spawner->thread_count += cause == 0;
    errno = cause;
    return cause == 0;
}

static void on_stall_check(struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
    struct spawner *spawner = timer->data;
    pthread_mutex_lock(&spawner->lock);
    serve_clones(spawner);
    bool waiting = spawner->waiting_count > 0;
    bool stuck = spawner->busy_count == spawner->thread_count &&
                 monotonic_now() - spawner->last_progress >= STALL_TIME;
    pthread_mutex_unlock(&spawner->lock);

    if (!waiting)
        ev_timer_stop(loop, timer);
    else if (stuck && spawner->thread_count < SPAWNER_MOST_THREADS)
        add_thread(spawner);
}

static struct spawn_op *take_finished(struct spawner *spawner)
{
    pthread_mutex_lock(&spawner->lock);
    serve_clones(spawner);
    struct spawn_op *op = list_is_empty(&spawner->finished) ? NULL : first_op(&spawner->finished);
    if (op)
        list_remove(&op->queued);
    pthread_mutex_unlock(&spawner->lock);
    return op;
}

static void on_wake(struct ev_loop *loop, ev_async *async, UNUSED int events)
{
    struct spawner *spawner = async->data;
    for (struct spawn_op *op; (op = take_finished(spawner));)
        spawner->answer(spawner, op);
    if (!list_is_empty(&spawner->unanswered))
        return;

    ev_timer_stop(loop, &spawner->stall_check);
    /* A child that changes its user turns off our core dumps. That also keeps the user from
     * tracing it while it has our memory, so they come back on only when no child has. */
    if (spawner->was_dumpable)
        prctl(PR_SET_DUMPABLE, 1);
}

void spawner_open(struct spawner *spawner)
{
    list_init(&spawner->unanswered);
    list_init(&spawner->waiting);
    list_init(&spawner->finished);
    list_init(&spawner->to_clone);
    spawner->cloner.submit = submit_clone;
    spawner->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    spawner->has_work = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    thread_init_condition(&spawner->needs_loop);
    spawner->was_dumpable = prctl(PR_GET_DUMPABLE) == 1;
#ifdef M_ARENA_MAX
    /* A heap for each thread would cost more memory than they ever allocate. */
    mallopt(M_ARENA_MAX, 1);
#endif

    ev_timer_init(&spawner->stall_check, on_stall_check, 0, (double)STALL_TIME / SECOND);
    ev_async_init(&spawner->wake_loop, on_wake);
    spawner->stall_check.data = spawner->wake_loop.data = spawner;
    ev_async_start(spawner->loop, &spawner->wake_loop);
}

bool spawner_close(struct spawner *spawner)
{
    ev_timer_stop(spawner->loop, &spawner->stall_check);
    ev_async_stop(spawner->loop, &spawner->wake_loop);
    pthread_mutex_lock(&spawner->lock);
    spawner->closing = true;
    bool stuck = spawner->busy_count > 0;
    pthread_mutex_unlock(&spawner->lock);
    if (stuck)
        return false;

    pthread_cond_broadcast(&spawner->has_work);
    for (size_t i = 0; i < spawner->thread_count; i++)
        pthread_join(spawner->threads[i], NULL);
    LIST_EACH_SAFE (link, &spawner->unanswered)
        spawn_op_free(CONTAINER_OF(link, struct spawn_op, unanswered));
    return true;
}

bool spawner_await_room(struct spawner *spawner)
{
    pthread_mutex_lock(&spawner->lock);
    for (serve_clones(spawner); spawner->waiting_count >= MOST_WAITING; serve_clones(spawner)) {
        usec_t until = spawner->last_progress + STALL_TIME;
        if (monotonic_now() >= until)
            break;
        thread_wait_until(&spawner->needs_loop, &spawner->lock, until);
    }
    bool has_room = spawner->waiting_count < MOST_WAITING;
    pthread_mutex_unlock(&spawner->lock);
    return has_room;
}

bool spawner_submit(struct spawner *spawner, struct spawn_op *op)
{
    if (spawner->thread_count == 0 && !add_thread(spawner))
        return false;
    list_append(&spawner->unanswered, &op->unanswered);

    pthread_mutex_lock(&spawner->lock);
    if (spawner->waiting_count + spawner->busy_count == 0)
        spawner->last_progress = monotonic_now();
    list_append(&spawner->waiting, &op->queued);
    bool all_busy = ++spawner->waiting_count + spawner->busy_count > spawner->thread_count;
    pthread_mutex_unlock(&spawner->lock);
    pthread_cond_signal(&spawner->has_work);

    if (all_busy && spawner->thread_count < USUAL_THREADS)
        add_thread(spawner);
    if (all_busy && !ev_is_active(&spawner->stall_check))
        ev_timer_again(spawner->loop, &spawner->stall_check);
    return true;
}

struct spawn_op *spawner_find(const struct spawner *spawner, pid_t pid)
{
    LIST_EACH (link, &spawner->unanswered) {
        struct spawn_op *op = CONTAINER_OF(link, struct spawn_op, unanswered);
        if (op->pid == pid && !op->reaped)
            return op;
    }
    return NULL;
}

#include "loop/offload.h"

#include "base/macros.h"
#include "loop/thread.h"

#include <errno.h>

/* A thread cannot be cancelled in the kernel or the resolver, so hung calls pile up. */
enum { MOST_THREADS = 1024, MOST_IDLE = 4 };
#define REDUCED_TIMEOUT_LASTS (10 * SECOND)

static struct {
    pthread_mutex_t lock; /* also guards `link` and the flags of each pending call */
    pthread_cond_t has_work, has_result;
    struct list waiting;
    size_t waiting_count, thread_count, busy_count;
} pool = {
    .lock = PTHREAD_MUTEX_INITIALIZER,
    .has_work = PTHREAD_COND_INITIALIZER,
    .waiting = {&pool.waiting, &pool.waiting},
};

static void run_next(void)
{
    struct offload *call = CONTAINER_OF(pool.waiting.next, struct offload, link);
    list_remove(&call->link);
    pool.waiting_count--;
    pool.busy_count++;
    pthread_mutex_unlock(&pool.lock);
    call->run(call);
    pthread_mutex_lock(&pool.lock);
    if (call->is_abandoned) {
        pthread_mutex_unlock(&pool.lock);
        call->discard(call);
        pthread_mutex_lock(&pool.lock);
    } else {
        call->has_returned = true;
        ev_async_send(call->loop, &call->returned);
        pthread_cond_signal(&pool.has_result);
    }
    pool.busy_count--;
}

static void *run_thread(void *argument UNUSED)
{
    pthread_mutex_lock(&pool.lock);
    while (pool.waiting_count > 0 || pool.thread_count - pool.busy_count <= MOST_IDLE) {
        if (pool.waiting_count > 0)
            run_next();
        else
            pthread_cond_wait(&pool.has_work, &pool.lock);
    }
    pool.thread_count--;
    pthread_mutex_unlock(&pool.lock);
    return NULL;
}

static void add_thread(void)
{
    pthread_t thread;
    if (pool.thread_count == 0)
        thread_init_condition(&pool.has_result);
    errno = thread_start(&thread, run_thread, NULL);
    if (errno == 0) {
        pthread_detach(thread);
        pool.thread_count++;
    }
}

static void collect(struct offload *call)
{
    ev_async_stop(call->loop, &call->returned);
    call->loop = NULL;
}

static void on_returned(struct ev_loop *loop UNUSED, ev_async *watcher, int events UNUSED)
{
    struct offload *call = CONTAINER_OF(watcher, struct offload, returned);
    if (offload_wait(call, 0) && call->done)
        call->done(call);
}

bool offload_start(struct ev_loop *loop, struct offload *call)
{
    pthread_mutex_lock(&pool.lock);
    if (pool.waiting_count + pool.busy_count >= pool.thread_count &&
        pool.thread_count < MOST_THREADS)
        add_thread();
    bool has_thread = pool.thread_count > 0;
    if (has_thread) {
        call->loop = loop;
        call->has_returned = call->is_abandoned = false;
        ev_async_init(&call->returned, on_returned);
        ev_async_start(loop, &call->returned);
        list_append(&pool.waiting, &call->link);
        pool.waiting_count++;
    }
    pthread_mutex_unlock(&pool.lock);
    pthread_cond_signal(&pool.has_work);
    return has_thread;
}

bool offload_wait(struct offload *call, usec_t timeout)
{
    usec_t until = monotonic_now() + timeout;
    pthread_mutex_lock(&pool.lock);
    while (!call->has_returned && monotonic_now() < until)
        thread_wait_until(&pool.has_result, &pool.lock, until);
    bool has_returned = call->has_returned;
    pthread_mutex_unlock(&pool.lock);
    if (has_returned)
        collect(call);
    return has_returned;
}

bool offload_wait_adaptive(struct offload *call, struct offload_timeout *timeout, usec_t since)
{
    usec_t now = monotonic_now();
    usec_t left = since + (now < timeout->reduced_until ? timeout->reduced : timeout->normal) - now;
    if (offload_wait(call, left))
        return true;
    if (left > timeout->reduced)
        timeout->reduced_until = monotonic_now() + REDUCED_TIMEOUT_LASTS;
    return false;
}

void offload_abandon(struct offload *call)
{
    pthread_mutex_lock(&pool.lock);
    bool is_running = offload_is_pending(call) && !call->has_returned;
    if (offload_is_pending(call))
        collect(call);
    call->is_abandoned = true;
    pthread_mutex_unlock(&pool.lock);
    if (!is_running)
        call->discard(call);
}

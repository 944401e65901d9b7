#include "loop/loop.h"

#include "base/macros.h"

#include <errno.h>
#include <malloc.h>
#include <stdalign.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* libev's arrays grow when a watcher starts or fires, and it aborts if they cannot. They double, so
 * this is room for some 20,000 descriptors. It costs nothing until it is touched. */
enum { RESERVE_SIZE = 4 << 20 };

struct block {
    size_t size;
    alignas(max_align_t) char bytes[];
};

static alignas(max_align_t) char reserve[RESERVE_SIZE];
static size_t reserve_used;

static bool is_reserved(const void *bytes)
{
    return (uintptr_t)bytes - (uintptr_t)reserve < RESERVE_SIZE;
}

static size_t size_of(void *bytes)
{
    if (!is_reserved(bytes))
        return malloc_usable_size(bytes);
    return ((struct block *)(void *)((char *)bytes - offsetof(struct block, bytes)))->size;
}

static void *take_from_reserve(size_t size)
{
    size_t alignment = alignof(struct block);
    size_t needed = sizeof(struct block) + (size + alignment - 1) / alignment * alignment;
    if (needed > RESERVE_SIZE - reserve_used)
        return NULL;
    struct block *block = (void *)(reserve + reserve_used);
    reserve_used += needed;
    block->size = size;
    return block->bytes;
}

/* libev tries the call that failed again once this returns. */
static void pause_after_failure(const char *call UNUSED)
{
    nanosleep(&(struct timespec){.tv_nsec = 10000000}, NULL);
}

/* With the reserve gone too, all that is left is to wait for others to free some. */
static void *allocate(size_t size)
{
    void *bytes;
    while (!(bytes = malloc(size)) && !(bytes = take_from_reserve(size)))
        pause_after_failure("malloc");
    return bytes;
}

static void *reallocate(void *old, long size)
{
    void *bytes = size ? allocate((size_t)size) : NULL;
    if (old && bytes) {
        size_t old_size = size_of(old);
        memcpy(bytes, old, old_size < (size_t)size ? old_size : (size_t)size);
    }
    if (!is_reserved(old))
        free(old);
    return bytes;
}

static ev_async wakeup;

static void on_wakeup(struct ev_loop *loop UNUSED, ev_async *watcher UNUSED, int events UNUSED)
{
    /* The event only serves to end the poll. */
}

/* libev gives up on a watcher just before it polls, and would sleep before it told anyone. */
static void before_sleep(struct ev_loop *loop)
{
    if (ev_pending_count(loop))
        ev_async_send(loop, &wakeup);
}

static void after_sleep(struct ev_loop *loop UNUSED)
{
}

static void note_refusal(struct ev_loop *loop)
{
    *(bool *)ev_userdata(loop) = ev_pending_count(loop) > 0;
}

/* libev adds its eventfd to the epoll set at the first poll. If the kernel refuses, libev drops it
 * for good, and aborts at a later ev_async_send. */
static bool register_wakeups(struct ev_loop *loop)
{
    bool refused = false;
    ev_set_userdata(loop, &refused);
    ev_set_loop_release_cb(loop, note_refusal, after_sleep);
    ev_run(loop, EVRUN_NOWAIT);
    ev_set_userdata(loop, NULL);
    return !refused;
}

struct ev_loop *loop_new(void)
{
    ev_set_allocator(reallocate);
    ev_set_syserr_cb(pause_after_failure);
    struct ev_loop *loop = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    if (!loop)
        return NULL;
    ev_async_init(&wakeup, on_wakeup);
    ev_async_start(loop, &wakeup);
    if (!register_wakeups(loop)) {
        ev_loop_destroy(loop);
        errno = ENOMEM;
        return NULL;
    }
    ev_set_loop_release_cb(loop, before_sleep, after_sleep);
    return loop;
}

bool loop_revive(struct ev_loop *loop, ev_io *watcher, int events)
{
    if (!(events & EV_ERROR))
        return false;
    ev_io_set(watcher, watcher->fd, watcher->events & (EV_READ | EV_WRITE));
    ev_io_start(loop, watcher);
    return true;
}

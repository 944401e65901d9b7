#include "output/tap.h"

#include "loop/loop.h"
#include "output/delivery.h"
#include "output/hub.h"
#include "output/ready_match.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 * 1024,
    LARGE_READ_SIZE = 256 * 1024,
    DRAIN_SIZE = 1024 * 1024, /* the most that a pipe holds, unless root enlarges it */
    TAPS_PER_TURN = 16,
    UNFINISHED_TICKS = 4,
    LOW_DESCRIPTORS = 96,
    /* Once a plain user's pipes add up to 64 MiB, the kernel shrinks all further ones, the
     * services' own too. So beyond this total ours start small, and grow when they are used. */
    AMPLE_PIPE_TOTAL = 16 * 1024 * 1024,
};

static const unsigned pipe_sizes[] = {
    [PIPE_SMALL] = 4 * 1024,
    [PIPE_USUAL] = 64 * 1024,
    [PIPE_LARGE] = 512 * 1024,
};

static struct taps *taps_of(const struct tap *tap)
{
    return &tap->log->output->taps;
}

static bool watch(struct tap *tap, int operation, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = tap};
    return epoll_ctl(taps_of(tap)->readable.fd, operation, tap->fd, &event) == 0;
}

static void resize_pipe(struct tap *tap, enum pipe_class wanted)
{
    taps_of(tap)->pipe_total += pipe_sizes[wanted];
    taps_of(tap)->pipe_total -= pipe_sizes[tap->pipe];
    tap->pipe = (uint8_t)wanted;
    fcntl(tap->fd, F_SETPIPE_SZ, pipe_sizes[wanted]); /* any size works, only slower */
}

static bool goes_to_disk(const struct tap *tap)
{
    const struct sink *sink = log_sink(tap->log, tap->stream);
    return sink && sink->file.rotates;
}

/* In a large pipe a flood goes on while we write, and large writes cost a file system far less. */
static void grow_pipe_if_full(struct tap *tap, size_t size_read)
{
    if (size_read < pipe_sizes[tap->pipe] / 2)
        return;
    if (tap->pipe == PIPE_SMALL)
        resize_pipe(tap, PIPE_USUAL);
    else if (tap->pipe == PIPE_USUAL && goes_to_disk(tap) &&
             taps_of(tap)->pipe_total < AMPLE_PIPE_TOTAL)
        resize_pipe(tap, PIPE_LARGE);
}

struct tap *tap_adopt(struct log *log, enum log_stream stream, int fd)
{
    struct tap *tap = malloc(sizeof *tap);
    if (!tap)
        return NULL;
    *tap = (struct tap){.log = log, .fd = fd, .stream = (uint8_t)stream, .pipe = PIPE_USUAL};
    if (!watch(tap, EPOLL_CTL_ADD, EPOLLIN)) {
        free(tap);
        return NULL;
    }
    list_init(&tap->link);
    struct tap **end = &log->taps;
    while (*end)
        end = &(*end)->next;
    *end = tap;

    taps_of(tap)->pipe_total += pipe_sizes[PIPE_USUAL];
    if (taps_of(tap)->pipe_total > AMPLE_PIPE_TOTAL)
        resize_pipe(tap, PIPE_SMALL);
    return tap;
}

/* A child copies the table of descriptors up to the highest that it is given. Keeping the low
 * numbers free for those makes a spawn cost the same however many services run. */
static int move_out_of_the_way(int fd)
{
    int moved = fd < LOW_DESCRIPTORS ? fcntl(fd, F_DUPFD_CLOEXEC, LOW_DESCRIPTORS) : -1;
    if (moved < 0)
        return fd;
    close(fd);
    return moved;
}

bool tap_open(struct log *log, enum log_stream stream, int *write_end)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    ends[0] = move_out_of_the_way(ends[0]);
    /* Or a service that runs as another user could not open /dev/stdout. Only those who may
     * inspect the service can reach the pipe at all. */
    if (log->output->taps.is_root)
        fchmod(ends[1], 0666);
    if (fcntl(ends[0], F_SETFL, O_NONBLOCK) < 0 || !tap_adopt(log, stream, ends[0])) {
        int cause = errno;
        close(ends[0]);
        close(ends[1]);
        errno = cause;
        return false;
    }
    *write_end = ends[1];
    return true;
}

static void list_if_unfinished(struct tap *tap)
{
    if (tap->held)
        return;
    list_remove(&tap->link);
    tap->quiet_ticks = 0;
    if (tap->rest) {
        list_append(&taps_of(tap)->unfinished, &tap->link);
        output_start_ticking(tap->log->output);
    }
}

bool tap_keep_rest(struct tap *tap, const char *bytes, size_t size)
{
    free(tap->rest);
    tap->rest = size > 0 ? malloc(sizeof *tap->rest + size) : NULL;
    if (tap->rest) {
        tap->rest->size = size;
        memcpy(tap->rest->bytes, bytes, size);
    }
    list_if_unfinished(tap);
    return tap->rest || size == 0;
}

static void pass_rest(struct tap *tap)
{
    if (tap->rest) {
        delivery_pass(tap, tap->rest->bytes, tap->rest->size);
        tap_keep_rest(tap, NULL, 0);
    }
}

/* The pipe stays in the set, so that resuming needs no memory; a hang-up is then told only once. */
static void hold(struct tap *tap)
{
    if (tap->held || !watch(tap, EPOLL_CTL_MOD, EPOLLONESHOT))
        return;
    tap->held = true;
    list_remove(&tap->link);
    if (delivery_must_wait(tap))
        list_append(&log_sink(tap->log, tap->stream)->held, &tap->link);
}

void tap_resume(struct tap *tap)
{
    if (!tap->held)
        return;
    tap->held = false;
    tap->excess = 0;
    watch(tap, EPOLL_CTL_MOD, EPOLLIN);
    list_if_unfinished(tap);
}

void tap_resume_all(struct list *held)
{
    LIST_EACH_SAFE (link, held)
        tap_resume(CONTAINER_OF(link, struct tap, link));
}

/* Where to cut a line that is too long to keep: not inside a UTF-8 character. */
static size_t character_boundary(const char *bytes, size_t size)
{
    for (size_t back = 1; back <= 4; back++)
        if ((bytes[size - back] & 0xc0) != 0x80)
            return size - back;
    return size;
}

static void frame(struct tap *tap, const char *bytes, size_t size)
{
    size_t ready = lines_whole_size(bytes, size);
    if (size - ready > TAP_LONGEST_LINE)
        ready = character_boundary(bytes, size);
    delivery_pass(tap, bytes, ready);

    struct lines rest = {.bytes = bytes + ready, .size = size - ready};
    if (tap_keep_rest(tap, rest.bytes, rest.size))
        ready_match_feed(tap->log, rest, true);
    else
        delivery_pass(tap, rest.bytes, rest.size);
}

/* Returns the number of bytes read, 0 at the end, or -1 if there are none now. */
static ssize_t read_once(struct tap *tap)
{
    char *bytes = taps_of(tap)->bytes;
    size_t kept = tap->rest ? tap->rest->size : 0;
    ssize_t size =
        read(tap->fd, bytes + kept, tap->pipe == PIPE_LARGE ? LARGE_READ_SIZE : READ_SIZE);
    if (size <= 0)
        return size < 0 && errno != EBADF ? -1 : 0;
    if (tap->rest)
        memcpy(bytes, tap->rest->bytes, kept);
    frame(tap, bytes, kept + (size_t)size);
    if (delivery_must_wait(tap))
        hold(tap);
    else
        grow_pipe_if_full(tap, (size_t)size);
    return size;
}

static void destroy(struct tap *tap)
{
    pass_rest(tap);
    struct sink *sink = log_sink(tap->log, tap->stream);
    if (sink && sink->writer == tap)
        sink->writer = NULL;

    struct tap **link = &tap->log->taps;
    while (*link != tap)
        link = &(*link)->next;
    *link = tap->next;
    list_remove(&tap->link);
    taps_of(tap)->pipe_total -= pipe_sizes[tap->pipe];
    /* Closing is not enough while a child that has not reached its exec has a copy. */
    watch(tap, EPOLL_CTL_DEL, 0);
    close(tap->fd);
    free(tap);
}

/* True at the end of the pipe. Bounded, since a leftover process may be writing still. */
static bool read_all(struct tap *tap, bool despite_stall)
{
    for (size_t total = 0; total <= DRAIN_SIZE && (despite_stall || !tap->held);) {
        ssize_t size = read_once(tap);
        if (size <= 0)
            return size == 0;
        total += (size_t)size;
    }
    return false;
}

void tap_drain(struct tap *tap, bool despite_stall)
{
    if (read_all(tap, despite_stall))
        destroy(tap);
    else if (despite_stall)
        pass_rest(tap);
}

void tap_close(struct tap *tap)
{
    read_all(tap, true);
    destroy(tap);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int flags)
{
    loop_revive(loop, watcher, flags);
    struct epoll_event events[TAPS_PER_TURN];
    int count = epoll_wait(watcher->fd, events, TAPS_PER_TURN, 0);
    for (int i = 0; i < count; i++) {
        struct tap *tap = events[i].data.ptr;
        if (ready_match_is_behind(tap->log))
            continue; /* the loop does not sleep until it has caught up */
        if (tap->log->paused)
            hold(tap);
        else if (!tap->held && (events[i].events == EPOLLHUP || read_once(tap) == 0))
            destroy(tap);
    }
}

void taps_tick(struct output *output)
{
    LIST_EACH_SAFE (link, &output->taps.unfinished) {
        struct tap *tap = CONTAINER_OF(link, struct tap, link);
        if (++tap->quiet_ticks >= UNFINISHED_TICKS)
            pass_rest(tap);
    }
}

bool taps_init(struct output *output)
{
    struct taps *taps = &output->taps;
    list_init(&taps->unfinished);
    taps->is_root = geteuid() == 0;
    taps->bytes = malloc(TAP_LONGEST_LINE + LARGE_READ_SIZE);
    int fd = taps->bytes ? epoll_create1(EPOLL_CLOEXEC) : -1;
    if (fd < 0)
        return false;
    ev_io_init(&taps->readable, on_readable, fd, EV_READ);
    ev_io_start(output->loop, &taps->readable);
    return true;
}

void taps_free(struct output *output)
{
    struct taps *taps = &output->taps;
    if (ev_is_active(&taps->readable)) {
        ev_io_stop(output->loop, &taps->readable);
        close(taps->readable.fd);
    }
    free(taps->bytes);
}

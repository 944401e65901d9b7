#include "output/pipe_reader.h"

#include "loop/descriptor.h"
#include "loop/loop.h"
#include "output/internal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 * 1024,
    LARGE_READ_SIZE = 256 * 1024,
    DRAIN_SIZE = 1024 * 1024, /* the most that a pipe holds, unless root enlarges it */
    PIPE_READERS_PER_TURN = 16,
    UNFINISHED_TICKS = 4,
    /* Once a plain user's pipes add up to 64 MiB, the kernel shrinks all further ones, the
     * services' own too. So beyond this total ours start small, and grow when they are used. */
    AMPLE_PIPE_TOTAL = 16 * 1024 * 1024,
};

static const unsigned pipe_sizes[] = {
    [PIPE_SMALL] = 4 * 1024,
    [PIPE_USUAL] = 64 * 1024,
    [PIPE_LARGE] = 512 * 1024,
};

static struct pipe_readers *pipe_readers_of(const struct pipe_reader *reader)
{
    return &reader->log->output->readers;
}

static bool watch(struct pipe_reader *reader, int operation, uint32_t events)
{
    struct epoll_event event = {.events = events, .data.ptr = reader};
    return epoll_ctl(pipe_readers_of(reader)->readable.fd, operation, reader->fd, &event) == 0;
}

static void resize_pipe(struct pipe_reader *reader, enum pipe_class wanted)
{
    pipe_readers_of(reader)->pipe_total += pipe_sizes[wanted];
    pipe_readers_of(reader)->pipe_total -= pipe_sizes[reader->pipe];
    reader->pipe = (uint8_t)wanted;
    fcntl(reader->fd, F_SETPIPE_SZ, pipe_sizes[wanted]); /* any size works, only slower */
}

static bool goes_to_disk(const struct pipe_reader *reader)
{
    const struct sink *sink = log_sink(reader->log, reader->stream);
    return sink && sink->file.rotates;
}

/* In a large pipe a flood goes on while we write, and large writes cost a file system far less. */
static void grow_pipe_if_full(struct pipe_reader *reader, size_t size_read)
{
    if (size_read < pipe_sizes[reader->pipe] / 2)
        return;
    if (reader->pipe == PIPE_SMALL)
        resize_pipe(reader, PIPE_USUAL);
    else if (reader->pipe == PIPE_USUAL && goes_to_disk(reader) &&
             pipe_readers_of(reader)->pipe_total < AMPLE_PIPE_TOTAL)
        resize_pipe(reader, PIPE_LARGE);
}

struct pipe_reader *pipe_reader_adopt(struct log *log, enum log_stream stream, int fd)
{
    struct pipe_reader *reader = malloc(sizeof *reader);
    if (!reader)
        return NULL;
    *reader = (struct pipe_reader){
        .log = log, .fd = fd, .stream = (uint8_t)stream, .pipe = PIPE_USUAL, .run = log->run};
    reader->is_terminal = isatty(fd);
    if (!watch(reader, EPOLL_CTL_ADD, EPOLLIN)) {
        free(reader);
        return NULL;
    }
    list_init(&reader->link);
    struct pipe_reader **end = &log->readers;
    while (*end)
        end = &(*end)->next;
    *end = reader;

    pipe_readers_of(reader)->pipe_total += pipe_sizes[PIPE_USUAL];
    if (pipe_readers_of(reader)->pipe_total > AMPLE_PIPE_TOTAL)
        resize_pipe(reader, PIPE_SMALL);
    return reader;
}

bool pipe_reader_open(struct log *log, enum log_stream stream, int *write_end)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0)
        return false;
    ends[0] = descriptor_move_high(ends[0]);
    /* Or a service that runs as another user could not open /dev/stdout. Only those who may
     * inspect the service can reach the pipe at all. */
    if (log->output->readers.is_root)
        fchmod(ends[1], 0666);
    if (fcntl(ends[0], F_SETFL, O_NONBLOCK) < 0 || !pipe_reader_adopt(log, stream, ends[0])) {
        int cause = errno;
        close(ends[0]);
        close(ends[1]);
        errno = cause;
        return false;
    }
    *write_end = ends[1];
    return true;
}

static void list_if_unfinished(struct pipe_reader *reader)
{
    if (reader->held)
        return;
    list_remove(&reader->link);
    reader->quiet_ticks = 0;
    if (reader->rest) {
        list_append(&pipe_readers_of(reader)->unfinished, &reader->link);
        output_start_ticking(reader->log->output);
    }
}

bool pipe_reader_keep_rest(struct pipe_reader *reader, const char *bytes, size_t size)
{
    free(reader->rest);
    reader->rest = size > 0 ? malloc(sizeof *reader->rest + size) : NULL;
    if (reader->rest) {
        reader->rest->size = size;
        memcpy(reader->rest->bytes, bytes, size);
    }
    list_if_unfinished(reader);
    return reader->rest || size == 0;
}

static void pass_rest(struct pipe_reader *reader)
{
    if (reader->rest) {
        dispatch_pass(reader, reader->rest->bytes, reader->rest->size);
        pipe_reader_keep_rest(reader, NULL, 0);
    }
}

/* The pipe stays in the set, so that resuming needs no memory; a hang-up is then told only once. */
static void hold(struct pipe_reader *reader)
{
    if (reader->held || !watch(reader, EPOLL_CTL_MOD, EPOLLONESHOT))
        return;
    reader->held = true;
    list_remove(&reader->link);
    if (!dispatch_must_wait(reader))
        return;
    struct sink *sink = log_sink(reader->log, reader->stream);
    if (list_is_empty(&sink->held))
        sink->held_since = monotonic_now();
    list_append(&sink->held, &reader->link);
}

usec_t log_held_since(const struct log *log, const char **destination)
{
    for (const struct pipe_reader *reader = log ? log->readers : NULL; reader;
         reader = reader->next) {
        const struct sink *sink = log_sink(log, reader->stream);
        if (reader->held && !list_is_empty(&reader->link) && sink && sink->stalled_since) {
            *destination = sink->name;
            return MAX(sink->held_since, sink->stalled_since);
        }
    }
    return 0;
}

void pipe_reader_resume(struct pipe_reader *reader)
{
    if (!reader->held)
        return;
    reader->held = false;
    reader->excess = 0;
    watch(reader, EPOLL_CTL_MOD, EPOLLIN);
    list_if_unfinished(reader);
}

void pipe_readers_resume(struct list *held)
{
    LIST_EACH_SAFE (link, held)
        pipe_reader_resume(CONTAINER_OF(link, struct pipe_reader, link));
}

/* Where to cut a line that is too long to keep: not inside a UTF-8 character. */
static size_t character_boundary(const char *bytes, size_t size)
{
    for (size_t back = 1; back <= 4; back++)
        if ((bytes[size - back] & 0xc0) != 0x80)
            return size - back;
    return size;
}

static void frame(struct pipe_reader *reader, const char *bytes, size_t size)
{
    size_t ready = lines_whole_size(bytes, size);
    if (size - ready > PIPE_READER_LONGEST_LINE)
        ready = character_boundary(bytes, size);
    dispatch_pass(reader, bytes, ready);

    struct lines rest = {.bytes = bytes + ready, .size = size - ready};
    if (pipe_reader_keep_rest(reader, rest.bytes, rest.size))
        ready_match_feed(reader, rest, true);
    else
        dispatch_pass(reader, rest.bytes, rest.size);
}

/* A terminal turns each LF into CRLF. Returns the new size. */
static size_t make_line_ends_plain(char *bytes, size_t size)
{
    size_t length = 0;
    for (size_t i = 0; i < size; i++) {
        while (bytes[i] == '\n' && length > 0 && bytes[length - 1] == '\r')
            length--;
        bytes[length++] = bytes[i];
    }
    return length;
}

/* Returns the number of bytes read, 0 at the end, or -1 if there are none now. */
static ssize_t read_once(struct pipe_reader *reader)
{
    char *bytes = pipe_readers_of(reader)->bytes;
    size_t kept = reader->rest ? reader->rest->size : 0;
    ssize_t size =
        read(reader->fd, bytes + kept, reader->pipe == PIPE_LARGE ? LARGE_READ_SIZE : READ_SIZE);
    if (size <= 0)
        return size < 0 && errno != EBADF && errno != EIO ? -1 : 0; /* EIO: a terminal's end */
    dispatch_bytes(reader, bytes + kept, (size_t)size);
    if (reader->rest)
        memcpy(bytes, reader->rest->bytes, kept);
    size_t total = kept + (size_t)size;
    frame(reader, bytes, reader->is_terminal ? make_line_ends_plain(bytes, total) : total);
    if (dispatch_must_wait(reader))
        hold(reader);
    else
        grow_pipe_if_full(reader, (size_t)size);
    return size;
}

static void destroy(struct pipe_reader *reader)
{
    pass_rest(reader);
    struct sink *sink = log_sink(reader->log, reader->stream);
    if (sink && sink->writer == reader)
        sink->writer = NULL;

    struct pipe_reader **link = &reader->log->readers;
    while (*link != reader)
        link = &(*link)->next;
    *link = reader->next;
    list_remove(&reader->link);
    pipe_readers_of(reader)->pipe_total -= pipe_sizes[reader->pipe];
    /* Closing is not enough while a child that has not reached its exec has a copy. */
    watch(reader, EPOLL_CTL_DEL, 0);
    close(reader->fd);
    free(reader);
}

/* True at the end of the pipe. Bounded, since a leftover process may be writing still. */
static bool read_all(struct pipe_reader *reader, bool despite_stall)
{
    for (size_t total = 0; total <= DRAIN_SIZE && (despite_stall || !reader->held);) {
        ssize_t size = read_once(reader);
        if (size <= 0)
            return size == 0;
        total += (size_t)size;
    }
    return false;
}

void pipe_reader_drain(struct pipe_reader *reader, bool despite_stall)
{
    if (read_all(reader, despite_stall))
        destroy(reader);
    else if (despite_stall)
        pass_rest(reader);
}

void pipe_reader_close(struct pipe_reader *reader)
{
    read_all(reader, true);
    destroy(reader);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int flags)
{
    loop_revive(loop, watcher, flags);
    struct epoll_event events[PIPE_READERS_PER_TURN];
    int count = epoll_wait(watcher->fd, events, PIPE_READERS_PER_TURN, 0);
    for (int i = 0; i < count; i++) {
        struct pipe_reader *reader = events[i].data.ptr;
        if (ready_match_is_behind(reader->log))
            continue; /* the loop does not sleep until it has caught up */
        if (reader->log->paused)
            hold(reader);
        else if (!reader->held && (events[i].events == EPOLLHUP || read_once(reader) == 0))
            destroy(reader);
    }
}

/* A progress display ends its lines with CR, and may never fall quiet. */
static void pass_progress(struct pipe_reader *reader)
{
    char *bytes = reader->rest->bytes, *last = memrchr(bytes, '\r', reader->rest->size);
    if (!last)
        return;
    size_t done = (size_t)(last + 1 - bytes);
    if (done == reader->rest->size) {
        pass_rest(reader);
        return;
    }
    dispatch_pass(reader, bytes, done);
    reader->rest->size -= done;
    memmove(bytes, last + 1, reader->rest->size);
}

void pipe_readers_tick(struct output *output)
{
    LIST_EACH_SAFE (link, &output->readers.unfinished) {
        struct pipe_reader *reader = CONTAINER_OF(link, struct pipe_reader, link);
        if (++reader->quiet_ticks >= UNFINISHED_TICKS)
            pass_rest(reader);
        else
            pass_progress(reader);
    }
}

bool pipe_readers_init(struct output *output)
{
    struct pipe_readers *readers = &output->readers;
    list_init(&readers->unfinished);
    readers->is_root = geteuid() == 0;
    readers->bytes = malloc(PIPE_READER_LONGEST_LINE + LARGE_READ_SIZE);
    int fd = readers->bytes ? epoll_create1(EPOLL_CLOEXEC) : -1;
    if (fd < 0)
        return false;
    ev_io_init(&readers->readable, on_readable, fd, EV_READ);
    ev_io_start(output->loop, &readers->readable);
    return true;
}

void pipe_readers_free(struct output *output)
{
    struct pipe_readers *readers = &output->readers;
    if (ev_is_active(&readers->readable)) {
        ev_io_stop(output->loop, &readers->readable);
        close(readers->readable.fd);
    }
    free(readers->bytes);
}

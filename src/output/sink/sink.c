#include "output/sink/sink.h"

#include "loop/loop.h"
#include "output/internal.h"
#include "output/lines.h"

#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Short lines for stdout and stderr gather up to this size, in memory that is set aside. */
    GATHER_SIZE = 8 * 1024,
    /* One flush hands over no more, so that a fast reader of a long queue cannot hold the loop. */
    FLUSH_SIZE = 1024 * 1024,
    /* A file keeps a queue of this size for a moment after it is empty: a flood would spend most
     * of its time on page faults in new ones. */
    FLOOD_SIZE = 32 * 1024,
};

static const ev_tstamp FULL_DISK_RETRY_SECONDS = 0.25, OVERDUE_SECONDS = 1, FLOOD_SECONDS = 0.1;

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events);
static void on_retry(struct ev_loop *loop, ev_timer *timer, int events);
static void on_written(struct offload *call);

/* The index holds addresses of `name` fields, so that a lookup needs no whole sink. */
static int compare_names(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

struct sink *sink_find(const struct output *output, const char *name)
{
    const char ***found = tfind(&name, &output->sink_index, compare_names);
    return found ? CONTAINER_OF(*found, struct sink, name) : NULL;
}

struct sink *sink_new(struct output *output, enum sink_kind kind, const char *name,
                      const char *path)
{
    size_t name_size = strlen(name) + 1, path_size = path ? strlen(path) + 1 : 0;
    struct sink *sink = malloc(sizeof *sink + name_size + path_size);
    if (!sink)
        return NULL;
    char *texts = (char *)(sink + 1);
    *sink = (struct sink){
        .name = memcpy(texts, name, name_size),
        .output = output,
        .kind = kind,
        .references = 1,
        .fd_writer.fd = -1,
        .file = logfile_at(path ? memcpy(texts + name_size, path, path_size) : NULL),
    };
    if ((kind == SINK_TO_STANDARD && !buffer_reserve(&sink->queue, GATHER_SIZE)) ||
        (path && !(sink->file_writer = file_writer_new(path))) ||
        !tsearch(&sink->name, &output->sink_index, compare_names)) {
        free(sink->file_writer);
        buffer_free(&sink->queue);
        free(sink);
        return NULL;
    }
    list_append(&output->sinks, &sink->link);
    list_init(&sink->unflushed);
    list_init(&sink->held);
    ev_init(&sink->writable, on_writable);
    ev_init(&sink->retry, on_retry);
    return sink;
}

void sink_free(struct sink *sink)
{
    ev_io_stop(sink->output->loop, &sink->writable);
    ev_timer_stop(sink->output->loop, &sink->retry);
    tdelete(&sink->name, &sink->output->sink_index, compare_names);
    list_remove(&sink->link);
    list_remove(&sink->unflushed);
    if (sink_is_writing(sink))
        buffer_swap(&sink->file_writer->abandoned, &sink->queue);
    else if (sink->file_writer)
        sink->file_writer->fd_writer = sink->fd_writer;
    if (sink->file_writer)
        file_writer_close(sink->file_writer, sink->output->loop);
    else
        fd_writer_close(&sink->fd_writer);
    buffer_free(&sink->queue);
    buffer_free(&sink->arrivals);
    free(sink->failure);
    free(sink->member);
    free(sink);
}

static void free_if_done(struct sink *sink)
{
    if (sink->references == 0 && sink_queued(sink) == 0 && !sink->failure_is_new &&
        !sink_is_writing(sink))
        sink_free(sink);
}

struct sink *sink_retain(struct sink *sink)
{
    if (sink)
        sink->references++;
    return sink;
}

void sink_release(struct sink *sink)
{
    if (sink) {
        sink->references--;
        free_if_done(sink);
    }
}

static void retry_after(struct sink *sink, ev_tstamp seconds)
{
    ev_timer_stop(sink->output->loop, &sink->retry);
    ev_timer_set(&sink->retry, seconds, 0);
    ev_timer_start(sink->output->loop, &sink->retry);
}

/* on_retry reports the failure: the caller may be inside the core, or inside output_say. */
static void note_failure(struct sink *sink, const struct error *error)
{
    if (sink->failing)
        return;
    sink->failing = sink->failure_is_new = true;
    free(sink->failure);
    sink->failure = strdup(error->message);
    sink->failure_is_unsafe_path = error->is_unsafe_path;
    retry_after(sink, 0);
}

const char *sink_take_failure(struct sink *sink)
{
    bool is_new = sink->failure_is_new;
    sink->failure_is_new = false;
    if (!is_new || sink == sink->output->err)
        return NULL;
    return sink->failure ? sink->failure : "cannot write the log";
}

size_t sink_count_lines(const struct sink *sink)
{
    return lines_count(buffer_text(&sink->queue) + sink->sent, sink->queue.length - sink->sent) +
           lines_count(buffer_text(&sink->arrivals), sink->arrivals.length);
}

const char *sink_socket_path(const struct sink *sink)
{
    return sink->kind == SINK_TO_JOURNAL ? "/run/systemd/journal/socket"
                                         : sink->output->options.syslog_socket;
}

static ssize_t write_to_server(struct sink *sink, const char *bytes, size_t size)
{
    ssize_t (*send)(const struct fd_writer *, const char *, size_t) =
        sink->kind == SINK_TO_JOURNAL ? fd_writer_send_entry : fd_writer_write;
    ssize_t written = send(&sink->fd_writer, bytes, size);
    /* A server that was restarted has a new socket. */
    if (written < 0 && errno != EAGAIN &&
        fd_writer_connect(&sink->fd_writer, sink_socket_path(sink)))
        written = send(&sink->fd_writer, bytes, size);
    return written;
}

static ssize_t write_once(struct sink *sink, const char *bytes, size_t size, struct error *error)
{
    ssize_t written = -1;
    switch (sink->kind) {
    case SINK_TO_STANDARD:
        written = fd_writer_write(&sink->fd_writer, bytes, size);
        break;
    case SINK_TO_FILE:
        written = logfile_write(&sink->file, &sink->fd_writer, bytes, size, error);
        break;
    case SINK_TO_SYSLOG:
    case SINK_TO_JOURNAL:
        written = write_to_server(sink, bytes, size);
        if (sink->fd_writer.fd < 0)
            error_set_errno(error, "cannot reach %s at %s", sink->name, sink_socket_path(sink));
        break;
    }
    if (written == 0 || (written < 0 && errno == EINTR)) {
        errno = EAGAIN;
        return -1;
    }
    if (written < 0 && errno != EAGAIN && sink->fd_writer.fd >= 0)
        error_set_errno(error, "cannot write to %s", sink->name);
    return written;
}

/* Whether the lines are worth keeping until the cause has passed. */
static bool is_shortage(const struct sink *sink, int cause)
{
    return sink->fd_writer.kind == FD_WRITER_FILE &&
           (cause == ENOSPC || cause == EDQUOT || cause == EMFILE || cause == ENFILE ||
            cause == ENOMEM);
}

static bool needs_thread(const struct sink *sink)
{
    return sink->file_writer && sink->fd_writer.kind == FD_WRITER_FILE;
}

static void await_writable(struct sink *sink)
{
    ev_io_set(&sink->writable, sink->fd_writer.fd, EV_WRITE);
    ev_io_start(sink->output->loop, &sink->writable);
}

/* Arranges the next try, or returns false if there is no point in one. */
static bool stall(struct sink *sink, int cause)
{
    if (cause == EAGAIN && !needs_thread(sink))
        await_writable(sink);
    else if (cause != EAGAIN && !is_shortage(sink, cause))
        return false;
    else if (!sink->failure_is_new)
        retry_after(sink, FULL_DISK_RETRY_SECONDS);
    return true;
}

struct transfer {
    size_t written;
    bool broken; /* the rest is not worth keeping */
};

/* Updates the failure and stall state after writing `written` bytes out of `size`. */
static struct transfer note_written(struct sink *sink, size_t size, size_t written, int cause,
                                    const struct error *error)
{
    struct transfer done = {.written = written};
    if (error->message[0])
        note_failure(sink, error);
    else if (written == size)
        sink->failing = false;
    if (written == size || (done.broken = !stall(sink, cause)))
        sink->stalled_since = 0;
    else if (written > 0 || !sink->stalled_since)
        sink->stalled_since = monotonic_now();
    return done;
}

static struct transfer transfer(struct sink *sink, const char *bytes, size_t size)
{
    size_t total = 0;
    struct error error;
    error.message[0] = '\0';
    int cause = EAGAIN;
    ev_io_stop(sink->output->loop, &sink->writable);
    while (total < size && total < FLUSH_SIZE) {
        ssize_t written = write_once(sink, bytes + total, size - total, &error);
        if (written < 0) {
            cause = errno;
            break;
        }
        total += (size_t)written;
    }
    return note_written(sink, size, total, cause, &error);
}

/* Gives back what a stall made the queue grow by. */
static void empty_queue(struct sink *sink)
{
    struct buffer fresh = {0};
    sink->sent = 0;
    if (sink->kind == SINK_TO_STANDARD &&
        (sink->queue.capacity <= (size_t)2 * GATHER_SIZE || !buffer_reserve(&fresh, GATHER_SIZE))) {
        buffer_clear(&sink->queue);
        return;
    }
    buffer_free(&sink->queue);
    buffer_free(&sink->arrivals);
    sink->queue = fresh;
}

static bool is_flooded(const struct sink *sink)
{
    return needs_thread(sink) && sink->queue.capacity + sink->arrivals.capacity >= FLOOD_SIZE;
}

/* After `sent` has grown. */
static void dequeue(struct sink *sink, bool drops_rest)
{
    if (drops_rest || (sink_queued(sink) == 0 && !is_flooded(sink))) {
        empty_queue(sink);
    } else if (sink->sent >= sink_queued(sink)) {
        buffer_drop_front(&sink->queue, sink->sent);
        sink->sent = 0;
    }
    if (!sink_is_congested(sink))
        sink->output->sink_events->resume(&sink->held);
}

/* The thread writes straight from the queue, which stays as it is until finish_writing. */
static void start_writing(struct sink *sink)
{
    struct file_writer *writer = sink->file_writer;
    size_t size = sink_queued(sink);
    writer->bytes = buffer_text(&sink->queue) + sink->sent;
    size_t whole = size > FLUSH_SIZE ? lines_whole_size(writer->bytes, FLUSH_SIZE) : size;
    writer->size = whole ? whole : size;
    writer->call.done = on_written;
    writer->owner = sink;
    writer->file = sink->file;
    writer->fd_writer = sink->fd_writer;
    writer->reopens = sink->must_reopen;
    if (!file_writer_start(writer, sink->output->loop)) {
        sink->stalled_since = sink->stalled_since ? sink->stalled_since : monotonic_now();
        stall(sink, EAGAIN);
        return;
    }
    sink->file.stale = sink->must_reopen = false;
    if (!sink->failure_is_new)
        retry_after(sink, OVERDUE_SECONDS);
}

static void write_queue(struct sink *sink)
{
    list_remove(&sink->unflushed);
    if (sink_is_writing(sink) || (sink_queued(sink) == 0 && !sink->must_reopen))
        return;
    if (needs_thread(sink)) {
        start_writing(sink);
    } else if (sink_queued(sink) > 0) {
        struct transfer done = transfer(sink, sink->queue.data + sink->sent, sink_queued(sink));
        sink->sent += done.written;
        dequeue(sink, done.broken);
    }
}

static void queue_arrivals(struct sink *sink)
{
    if (sink->sent == sink->queue.length) {
        buffer_swap(&sink->queue, &sink->arrivals);
        sink->sent = 0;
    } else {
        buffer_add(&sink->queue, sink->arrivals.data, sink->arrivals.length);
        if (sink->queue.failed)
            sink->lost_lines += lines_count(buffer_text(&sink->arrivals), sink->arrivals.length);
        sink->queue.failed = false;
    }
    buffer_clear(&sink->arrivals);
}

static void finish_writing(struct sink *sink)
{
    struct file_writer *writer = sink->file_writer;
    bool was_stalled = sink->stalled_since;
    sink->fd_writer = writer->fd_writer;
    sink->file.rotates = writer->file.rotates;
    sink->file.last = writer->file.last;
    sink->file.mid_line = writer->file.mid_line;
    sink->file.stale |= writer->file.stale;
    if (writer->reopens && sink_queued(sink) == 0)
        sink->mid_line = sink->file.mid_line;
    if (!sink->failure_is_new)
        ev_timer_stop(sink->output->loop, &sink->retry);
    errno = writer->cause;
    if (writer->cause && writer->cause != EAGAIN && sink->fd_writer.fd >= 0)
        error_set_errno(&writer->error, "cannot write to %s", sink->name);
    struct transfer done =
        note_written(sink, writer->size, writer->written, writer->cause, &writer->error);
    sink->sent += done.written;
    queue_arrivals(sink);
    if (done.broken) {
        sink->mid_line = sink->file.mid_line;
        sink->writer = NULL;
        sink->lost_lines += sink_count_lines(sink);
    }
    dequeue(sink, done.broken);
    if (is_flooded(sink) && !ev_is_active(&sink->retry))
        retry_after(sink, FLOOD_SECONDS);
    if (!sink->stalled_since)
        write_queue(sink);
    /* In a new stall, log_overflow = drop reads on. */
    if (sink->stalled_since ? !was_stalled : !sink_is_congested(sink))
        sink->output->sink_events->resume(&sink->held);
}

static void on_written(struct offload *call)
{
    struct sink *sink = CONTAINER_OF(call, struct file_writer, call)->owner;
    finish_writing(sink);
    free_if_done(sink);
}

bool sink_await_write(struct sink *sink)
{
    usec_t began = sink_is_writing(sink) ? sink->file_writer->began : 0;
    while (sink_is_writing(sink) && file_writer_await(&sink->file_writer->call, began))
        finish_writing(sink);
    return !sink_is_writing(sink);
}

static void check_overdue(struct sink *sink)
{
    if (!sink_is_writing(sink) || sink->stalled_since)
        return;
    if (monotonic_now() - sink->file_writer->began < (usec_t)(OVERDUE_SECONDS * SECOND)) {
        retry_after(sink, FULL_DISK_RETRY_SECONDS);
        return;
    }
    sink->stalled_since = sink->file_writer->began;
    sink->output->sink_events->overdue(sink);
    sink->output->sink_events->resume(&sink->held); /* log_overflow = drop reads on */
}

void sink_flush(struct sink *sink)
{
    write_queue(sink);
    free_if_done(sink);
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    sink_flush(CONTAINER_OF(watcher, struct sink, writable));
}

static void on_retry(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    struct sink *sink = sink_retain(CONTAINER_OF(timer, struct sink, retry));
    if (sink->failure_is_new)
        sink->output->sink_events->failed(sink);
    check_overdue(sink);
    if (is_flooded(sink) && !sink_is_writing(sink) && sink_queued(sink) == 0)
        empty_queue(sink);
    write_queue(sink);
    sink_release(sink);
}

bool sink_enqueue(struct sink *sink, const char *bytes, size_t size)
{
    struct buffer *end = sink_is_writing(sink) ? &sink->arrivals : &sink->queue;
    buffer_add(end, bytes, size);
    if (end->failed) {
        end->failed = false;
        return false;
    }
    if (!sink->stalled_since && list_is_empty(&sink->unflushed))
        list_append(&sink->output->unflushed, &sink->unflushed);
    return true;
}

static size_t put(struct sink *sink, const char *bytes, size_t size)
{
    if (needs_thread(sink)) {
        if (!sink_enqueue(sink, bytes, size))
            return size;
        if (!sink->stalled_since)
            write_queue(sink);
        sink->mid_line = bytes[size - 1] != '\n';
        return 0;
    }
    bool gathers =
        sink->kind == SINK_TO_STANDARD && !sink->failing && sink_queued(sink) + size <= GATHER_SIZE;
    if (!gathers && !sink->stalled_since)
        write_queue(sink);

    struct transfer done = {0};
    if (!gathers && sink_queued(sink) == 0)
        done = transfer(sink, bytes, size);
    if (!done.broken && done.written < size &&
        sink_enqueue(sink, bytes + done.written, size - done.written))
        done.written = size;
    if (sink_queued(sink) == 0) {
        ev_io_stop(sink->output->loop, &sink->writable);
        sink->stalled_since = 0;
    }
    if (done.written > 0)
        sink->mid_line = bytes[done.written - 1] != '\n';
    return size - done.written;
}

size_t sink_put(struct sink *sink, const void *writer, const char *bytes, size_t size)
{
    if (size == 0)
        return 0;
    if (sink->mid_line && !sink_continues(sink, writer) && put(sink, "\n", 1) > 0)
        return size;
    size_t lost = put(sink, bytes, size);
    sink->writer = lost ? NULL : writer;
    return lost;
}

void sink_reopen(struct sink *sink)
{
    if (!sink->file.rotates)
        return;
    sink->file.stale = sink->must_reopen = true;
    write_queue(sink);
    sink_await_write(sink);
    free_if_done(sink);
}

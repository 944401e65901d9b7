#include "output/sink/file_writer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static struct file_writer *writer_of(struct offload *call)
{
    return CONTAINER_OF(call, struct file_writer, call);
}

static void close_file(struct offload *call)
{
    fd_writer_close(&writer_of(call)->fd_writer);
}

static void discard(struct offload *call)
{
    close_file(call);
    buffer_free(&writer_of(call)->abandoned);
    free(writer_of(call));
}

struct file_writer *file_writer_new(const char *path)
{
    size_t size = strlen(path) + 1;
    struct file_writer *writer = calloc(1, sizeof *writer + size);
    if (writer) {
        writer->call.discard = discard;
        writer->file = logfile_at(memcpy(writer->path, path, size));
        writer->fd_writer.fd = -1;
    }
    return writer;
}

static void write_batch(struct offload *call)
{
    struct file_writer *writer = writer_of(call);
    if (writer->reopens)
        logfile_open(&writer->file, &writer->fd_writer, &writer->error);
    while (writer->written < writer->size) {
        ssize_t written =
            logfile_write(&writer->file, &writer->fd_writer, writer->bytes + writer->written,
                          writer->size - writer->written, &writer->error);
        if (written <= 0) {
            writer->cause = written == 0 || errno == EINTR ? EAGAIN : errno;
            return;
        }
        writer->written += (size_t)written;
    }
}

bool file_writer_start(struct file_writer *writer, struct ev_loop *loop)
{
    writer->call.run = write_batch;
    writer->file.path = writer->path;
    writer->began = monotonic_now();
    writer->written = 0;
    writer->cause = 0;
    writer->error.message[0] = '\0';
    return offload_start(loop, &writer->call);
}

bool file_writer_await(struct offload *call, usec_t began)
{
    static struct offload_timeout timeout = {.normal = 500 * MILLISECOND,
                                             .reduced = 10 * MILLISECOND};
    return offload_wait_adaptive(call, &timeout, began);
}

void file_writer_close(struct file_writer *writer, struct ev_loop *loop)
{
    if (!offload_is_pending(&writer->call) && writer->fd_writer.fd >= 0) {
        writer->call.run = close_file;
        offload_start(loop, &writer->call);
    }
    offload_abandon(&writer->call);
}

/* Opens, writes, rotates and closes log files on threads, so that a hung mount holds up only those
 * who log there. A file has one call at a time, which keeps its lines in order. */
#ifndef OUTPUT_SINK_FILE_WRITER_H
#define OUTPUT_SINK_FILE_WRITER_H

#include "base/buffer.h"
#include "loop/offload.h"
#include "output/sink/logfile.h"

/* Holds copies of what it needs from the sink, which may be freed while a write hangs. */
struct file_writer {
    struct offload call;
    void *owner;
    usec_t began;

    struct logfile file;
    struct fd_writer fd_writer;
    bool reopens;
    const char *bytes;
    size_t size;
    struct buffer abandoned; /* holds `bytes` once the sink is gone */

    size_t written;
    int cause; /* why that is not all of `size` */
    struct error error;
    char path[];
};

struct file_writer *file_writer_new(const char *path);
/* Starts to write `bytes`. False with errno. */
bool file_writer_start(struct file_writer *writer, struct ev_loop *loop);
/* Closes `fd_writer` and frees, after a pending call. */
void file_writer_close(struct file_writer *writer, struct ev_loop *loop);

/* offload_wait_adaptive, with the one timeout that all log files share. */
bool file_writer_await(struct offload *call, usec_t began);

#endif

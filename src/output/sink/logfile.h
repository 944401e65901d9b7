/* A log that is known by its path: rotated at line ends, and made again when it is deleted or
 * renamed. */
#ifndef OUTPUT_SINK_LOGFILE_H
#define OUTPUT_SINK_LOGFILE_H

#include "base/error.h"
#include "output/sink/fd_writer.h"
#include "spec/spec.h"

#include <stdint.h>

struct logfile {
    char *path;
    uint64_t max_size; /* 0: never rotated */
    uint32_t backups;
    struct spec_access asked; /* for a new file */
    struct spec_access last;  /* what the file before it had, for what is not asked */
    bool rotates;             /* a regular file under its own name */
    bool stale;               /* the path may name another file by now */
    bool mid_line;            /* the file's last byte is no newline */
};

struct logfile logfile_at(char *path);

/* Replaces the descriptor of `fd_writer`, or leaves it and sets `error` and errno. */
bool logfile_open(struct logfile *file, struct fd_writer *fd_writer, struct error *error);

/* As fd_writer_write. If the file cannot be rotated or opened again, it describes that in `error`
 * and goes on with the old one, if there still is one. */
ssize_t logfile_write(struct logfile *file, struct fd_writer *fd_writer, const char *bytes,
                      size_t size, struct error *error);

#endif

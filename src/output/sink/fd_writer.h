/* A descriptor that can be written without waiting, whatever it is and whoever shares it. */
#ifndef OUTPUT_SINK_FD_WRITER_H
#define OUTPUT_SINK_FD_WRITER_H

#include <stdbool.h>
#include <sys/types.h>

enum fd_writer_kind {
    FD_WRITER_FILE,    /* always has room */
    FD_WRITER_PRIVATE, /* a pipe or device on a non-blocking description of our own */
    FD_WRITER_SHARED,  /* a pipe or device on a description whose flags are not ours to change */
    FD_WRITER_SOCKET,
    FD_WRITER_SYSLOG, /* one datagram for each line */
};

struct fd_writer {
    int fd; /* -1: closed */
    enum fd_writer_kind kind;
    bool is_terminal;
};

/* For the daemon's stdout or stderr. */
struct fd_writer fd_writer_borrow(int fd);
/* Takes over a non-blocking descriptor. */
struct fd_writer fd_writer_adopt(int fd);
/* False with errno. */
bool fd_writer_connect(struct fd_writer *fd_writer, const char *path);
void fd_writer_close(struct fd_writer *fd_writer);

/* As write(2) on a non-blocking descriptor. */
ssize_t fd_writer_write(const struct fd_writer *fd_writer, const char *bytes, size_t size);
/* The same for journald's socket: sends the first line, which is in FORMAT_JOURNAL, as an entry. */
ssize_t fd_writer_send_entry(const struct fd_writer *fd_writer, const char *bytes, size_t size);

#endif

#include "runtime/check/internal.h"

#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* It reads on to the end, so that a service which writes again gets no SIGPIPE. */
static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
    loop_revive(loop, io, events);
    struct ready_pipe *ready = CONTAINER_OF(io, struct ready_pipe, io);
    char bytes[512];
    ssize_t size = read(io->fd, bytes, sizeof bytes);
    if (size < 0 && errno == EAGAIN)
        return;
    if (size > 0)
        ready->written = true;
    else
        descriptor_close_watched(loop, io);

    bool complete = size > 0 ? memchr(bytes, '\n', (size_t)size) != NULL : ready->written;
    if (complete && !ready->announced) {
        ready->announced = true;
        member_announced_ready(ready->member);
    }
}

static void listen_to(struct ready_pipe *ready, struct ev_loop *loop, int fd)
{
    ev_io_set(&ready->io, fd, EV_READ);
    ev_io_start(loop, &ready->io);
}

void ready_pipe_init(struct ready_pipe *ready, struct member *member)
{
    *ready = (struct ready_pipe){.member = member};
    ev_io_init(&ready->io, on_readable, -1, EV_READ);
}

int ready_pipe_open(struct ready_pipe *ready, struct ev_loop *loop, struct error *error)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) != 0) {
        error_set_errno(error, "cannot make the pipe for readiness");
        return -1;
    }
    /* So that another `user` can open it as /dev/fd/N. Nobody else has a path to it. */
    fchmod(ends[1], S_IRUSR | S_IWUSR | S_IWGRP | S_IWOTH);
    listen_to(ready, loop, ends[0]);
    return ends[1];
}

void ready_pipe_adopt(struct ready_pipe *ready, struct ev_loop *loop, int fd)
{
    ready->announced = true;
    if (fd >= 0)
        listen_to(ready, loop, fd);
}

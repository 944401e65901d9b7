#include "loop/descriptor.h"

#include <fcntl.h>
#include <unistd.h>

enum { LOW_DESCRIPTORS = 96 };

void descriptor_close(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}

void descriptor_close_watched(struct ev_loop *loop, ev_io *io)
{
    ev_io_stop(loop, io);
    descriptor_close(&io->fd);
}

int descriptor_move_high(int fd)
{
    int moved = fd < LOW_DESCRIPTORS ? fcntl(fd, F_DUPFD_CLOEXEC, LOW_DESCRIPTORS) : -1;
    if (moved < 0)
        return fd;
    close(fd);
    return moved;
}

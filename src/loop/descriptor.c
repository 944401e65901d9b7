#include "loop/descriptor.h"

#include <unistd.h>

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

#include "runtime/descriptor.h"

#include <fcntl.h>
#include <limits.h>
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

json_t *descriptor_save(int fd, json_t *kept)
{
    if (fd < 0)
        return json_null();
    return json_array_append_new(kept, json_integer(fd)) == 0 ? json_integer(fd) : NULL;
}

int descriptor_restore(const json_t *saved)
{
    json_int_t fd = json_integer_value(saved);
    if (fd <= STDERR_FILENO || fd > INT_MAX || fcntl((int)fd, F_SETFD, FD_CLOEXEC) != 0)
        return -1;
    return (int)fd;
}

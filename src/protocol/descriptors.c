#include "protocol/descriptors.h"

#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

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

void descriptors_keep(const json_t *kept, bool keep)
{
    for (size_t i = 0; i < json_array_size(kept); i++)
        fcntl((int)json_integer_value(json_array_get(kept, i)), F_SETFD, keep ? 0 : FD_CLOEXEC);
}

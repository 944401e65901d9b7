#include "runtime/check/internal.h"

#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

/* The core keeps 150 bytes of a failure. One read empties a pipe of the default size. */
enum { KEPT_SIZE = 120, READ_SIZE = 64 * 1024 };

struct probe_output {
    struct ev_loop *loop;
    ev_io io;
    size_t size;
    char text[KEPT_SIZE + 1];
};

/* Keeps the end, with one space for each run of blanks and control characters. */
static void keep(struct probe_output *output, const char *bytes, size_t size)
{
    for (size_t i = size - MIN(size, (size_t)KEPT_SIZE); i < size; i++) {
        bool is_blank = (unsigned char)bytes[i] <= ' ';
        if (is_blank && (output->size == 0 || output->text[output->size - 1] == ' '))
            continue;
        if (output->size == KEPT_SIZE)
            memmove(output->text, output->text + 1, --output->size);
        output->text[output->size++] = is_blank ? (char)' ' : bytes[i];
    }
}

static void read_some(struct probe_output *output)
{
    char bytes[READ_SIZE];
    ssize_t size = read(output->io.fd, bytes, sizeof bytes);
    if (size > 0)
        keep(output, bytes, (size_t)size);
    else if (size == 0 || errno != EAGAIN)
        descriptor_close_watched(output->loop, &output->io);
}

static void on_readable(struct ev_loop *loop, ev_io *io, int events)
{
    if (!loop_revive(loop, io, events))
        read_some(CONTAINER_OF(io, struct probe_output, io));
}

int probe_output_open(struct probe_output **slot, struct ev_loop *loop)
{
    probe_output_close(slot);
    int ends[2];
    struct probe_output *output = calloc(1, sizeof *output);
    if (!output || pipe2(ends, O_CLOEXEC) != 0) {
        free(output);
        return -1;
    }
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    output->loop = loop;
    ev_io_init(&output->io, on_readable, ends[0], EV_READ);
    ev_io_start(loop, &output->io);
    *slot = output;
    return ends[1];
}

const char *probe_output_text(struct probe_output *output)
{
    if (output->io.fd >= 0)
        read_some(output);
    if (output->size > 0 && output->text[output->size - 1] == ' ')
        output->size--;
    output->text[output->size] = '\0';
    return output->text;
}

void probe_output_close(struct probe_output **slot)
{
    if (*slot)
        descriptor_close_watched((*slot)->loop, &(*slot)->io);
    free(*slot);
    *slot = NULL;
}

#include "runtime/input.h"

#include "base/buffer.h"
#include "base/macros.h"
#include "loop/descriptor.h"
#include "loop/loop.h"
#include "protocol/descriptors.h"
#include "protocol/words.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <termios.h>
#include <unistd.h>

enum { MOST_UNSENT = 16 << 20 };

struct input {
    struct input *next;
    const struct proc_tree *run;
    struct ev_loop *loop;
    ev_io writable;
    struct buffer unsent;
    /* Held open, or a program that redirects its three streams would be hung up. -1 for a pipe. */
    int slave;
    char name[sizeof "/dev/pts/2147483647"];
};

static bool flush(struct input *input)
{
    struct buffer *unsent = &input->unsent;
    ssize_t written = write(input->writable.fd, buffer_text(unsent), unsent->length);
    bool is_read = written >= 0 || errno == EAGAIN;
    if (written > 0)
        buffer_drop_front(unsent, (size_t)written);
    if (is_read && unsent->length) {
        ev_io_start(input->loop, &input->writable);
    } else {
        ev_io_stop(input->loop, &input->writable);
        buffer_free(unsent);
    }
    return is_read;
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    flush(CONTAINER_OF(watcher, struct input, writable));
}

/* Takes the descriptors, also when it fails. */
static struct input *adopt(struct ev_loop *loop, int fd, int slave)
{
    struct input *input = calloc(1, sizeof *input);
    if (!input) {
        descriptor_close(&fd);
        descriptor_close(&slave);
        errno = ENOMEM;
        return NULL;
    }
    input->loop = loop;
    input->slave = slave;
    ev_io_init(&input->writable, on_writable, fd, EV_WRITE);
    return input;
}

struct input *input_open_pipe(struct ev_loop *loop, int *child_end, struct error *error)
{
    int ends[2];
    struct input *input = NULL;
    if (pipe2(ends, O_CLOEXEC) == 0) {
        *child_end = ends[0];
        fcntl(ends[1], F_SETFL, O_NONBLOCK);
        input = adopt(loop, descriptor_move_high(ends[1]), -1);
    }
    if (!input)
        error_set_errno(error, "cannot make a pipe for its stdin");
    return input;
}

static bool find_name(struct input *input)
{
    return (errno = ptsname_r(input->writable.fd, input->name, sizeof input->name)) == 0;
}

static bool open_slave(struct input *input, int *child_end)
{
    struct termios modes;
    if (unlockpt(input->writable.fd) < 0 || !find_name(input) ||
        (*child_end = open(input->name, O_RDWR | O_NOCTTY | O_CLOEXEC)) < 0 ||
        (input->slave = fcntl(*child_end, F_DUPFD_CLOEXEC, 0)) < 0 ||
        tcgetattr(input->slave, &modes) < 0)
        return false;
    input->slave = descriptor_move_high(input->slave);
    input_resize(input, (struct winsize){.ws_row = 24, .ws_col = 80});
    /* Without IXON, a Ctrl-S before a detach cannot block the program for good. */
    modes.c_iflag = (modes.c_iflag | IUTF8) & ~(tcflag_t)IXON;
    return tcsetattr(input->slave, TCSANOW, &modes) == 0;
}

struct input *input_open_terminal(struct ev_loop *loop, int *child_end, struct error *error)
{
    int master = open("/dev/ptmx", O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    struct input *input = master < 0 ? NULL : adopt(loop, descriptor_move_high(master), -1);
    if (input && open_slave(input, child_end))
        return input;
    error_set_errno(error, "cannot get a terminal from /dev/ptmx");
    input_free(input);
    return NULL;
}

int input_descriptor(const struct input *input)
{
    return input->writable.fd;
}

void input_free(struct input *input)
{
    if (!input)
        return;
    descriptor_close_watched(input->loop, &input->writable);
    descriptor_close(&input->slave);
    buffer_free(&input->unsent);
    free(input);
}

void input_keep(struct input **list, struct input *input, const struct proc_tree *run)
{
    input->run = run;
    input->next = *list;
    *list = input;
}

void input_close(struct input **list, const struct proc_tree *run)
{
    for (struct input *input; (input = *list);) {
        if (run && input->run != run) {
            list = &input->next;
        } else {
            *list = input->next;
            input_free(input);
        }
    }
}

int input_write(struct input *list, const char *bytes, size_t size)
{
    if (!list)
        return EPIPE;
    if (list->unsent.length + size > MOST_UNSENT || !buffer_reserve(&list->unsent, size)) {
        list->unsent.failed = false;
        return ENOBUFS;
    }
    buffer_add(&list->unsent, bytes, size);
    return flush(list) ? 0 : EPIPE;
}

void input_resize(const struct input *list, struct winsize size)
{
    if (input_terminal_name(list))
        ioctl(list->writable.fd, TIOCSWINSZ, &size);
}

const char *input_terminal_name(const struct input *list)
{
    return list && list->slave >= 0 ? list->name : NULL;
}

json_t *input_save(const struct input *list, json_t *kept)
{
    if (!list)
        return json_null();
    return json_pack("{so so so}", "fd", descriptor_save(list->writable.fd, kept), "slave",
                     descriptor_save(list->slave, kept), "unsent",
                     bytes_to_json(buffer_text(&list->unsent), list->unsent.length));
}

bool input_restore(struct input **list, struct ev_loop *loop, const struct proc_tree *run,
                   const json_t *saved)
{
    int fd = descriptor_restore(json_object_get(saved, "fd"));
    if (fd < 0)
        return !saved;
    struct input *input = adopt(loop, fd, descriptor_restore(json_object_get(saved, "slave")));
    if (!input)
        return false;
    input_keep(list, input, run);
    if (input->slave >= 0)
        find_name(input);
    bool whole = bytes_add_from_json(&input->unsent, json_object_get(saved, "unsent"));
    if (input->unsent.length)
        ev_io_start(loop, &input->writable);
    return whole;
}

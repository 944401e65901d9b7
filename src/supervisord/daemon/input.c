/* A program's stdin: a pipe that stays open for as long as it runs, for sendProcessStdin. */
#include "supervisord/daemon/supervisor.h"

#include "loop/descriptor.h"
#include "loop/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { MOST_UNSENT = 16 << 20 };

static struct ev_loop *loop_of(const struct process *process)
{
    return process->group->supervisor->daemon->loop;
}

void input_close(struct process *process)
{
    if (process->input.fd >= 0)
        descriptor_close_watched(loop_of(process), &process->input);
    process->input.fd = -1;
    buffer_free(&process->unsent);
}

static bool flush(struct process *process)
{
    struct buffer *unsent = &process->unsent;
    ssize_t written = write(process->input.fd, buffer_text(unsent), unsent->length);
    if (written < 0 && errno != EAGAIN) {
        input_close(process);
        return false;
    }
    if (written > 0)
        buffer_drop_front(unsent, (size_t)written);
    if (unsent->length) {
        ev_io_start(loop_of(process), &process->input);
    } else {
        ev_io_stop(loop_of(process), &process->input);
        buffer_free(unsent);
    }
    return true;
}

static void on_writable(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    flush(CONTAINER_OF(watcher, struct process, input));
}

int input_open(void *supervisor, const struct member *member)
{
    struct process *process = groups_find_process(supervisor, member->spec->path);
    int ends[2];
    if (!process || pipe2(ends, O_CLOEXEC) < 0)
        return -1;
    input_close(process);
    fcntl(ends[1], F_SETFL, O_NONBLOCK);
    ev_io_init(&process->input, on_writable, descriptor_move_high(ends[1]), EV_WRITE);
    return ends[0];
}

enum rpc_fault input_send(struct process *process, const char *bytes, size_t size)
{
    if (process->input.fd < 0)
        return RPC_NO_FILE;
    if (process->unsent.length + size > MOST_UNSENT || !buffer_reserve(&process->unsent, size)) {
        process->unsent.failed = false;
        return RPC_FAILED;
    }
    buffer_add(&process->unsent, bytes, size);
    return flush(process) ? RPC_OK : RPC_NO_FILE;
}

/* ready = fd:N. The service writes a line, or writes anything and closes the descriptor. */
#ifndef RUNTIME_CHECK_READY_PIPE_H
#define RUNTIME_CHECK_READY_PIPE_H

#include "core/host.h"

#include <ev.h>

struct ready_pipe {
    ev_io io; /* its descriptor is -1 while there is no pipe */
    struct member *member;
    bool written, announced;
};

void ready_pipe_init(struct ready_pipe *ready, struct member *member);
/* Returns the child's end, or -1. */
int ready_pipe_open(struct ready_pipe *ready, struct ev_loop *loop, struct error *error);
/* Takes over the pipe of a service that is ready already. */
void ready_pipe_adopt(struct ready_pipe *ready, struct ev_loop *loop, int fd);

#endif

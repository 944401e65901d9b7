/* Closes a descriptor so that a second try is harmless. */
#ifndef LOOP_DESCRIPTOR_H
#define LOOP_DESCRIPTOR_H

#include <ev.h>

/* Closes it unless it is -1, and leaves -1. */
void descriptor_close(int *fd);
/* The same for the descriptor of a watcher, which is stopped first. */
void descriptor_close_watched(struct ev_loop *loop, ev_io *io);

#endif

/* Closing and renumbering descriptors. */
#ifndef LOOP_DESCRIPTOR_H
#define LOOP_DESCRIPTOR_H

#include <ev.h>

/* Closes `*fd` unless it is -1, and leaves -1. */
void descriptor_close(int *fd);
/* The same for the descriptor of a watcher, which is stopped first. */
void descriptor_close_watched(struct ev_loop *loop, ev_io *io);

/* Moves a long-lived descriptor to a high number if it can, and returns its number. A child copies
 * the descriptor table only up to the highest that it is given. So a spawn costs the same however
 * many services run, and no child has to close a copy of a file on a hung mount. */
int descriptor_move_high(int fd);

#endif

/* libev, made fit for a daemon that must go on when the machine has run out of memory. */
#ifndef LOOP_LOOP_H
#define LOOP_LOOP_H

#include <ev.h>
#include <stdbool.h>

/* The process's one loop, which reaps no child and does not abort when malloc fails. NULL, with
 * errno. */
struct ev_loop *loop_new(void);

/* When the kernel has no room for a watcher, libev stops it for good and calls it as if it were
 * ready. So every ev_io callback begins with this, which starts it again. True if it had to: the
 * descriptor may then not be ready. */
bool loop_revive(struct ev_loop *loop, ev_io *watcher, int events);

#endif

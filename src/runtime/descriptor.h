/* The life of a descriptor: watched, closed, and carried across an upgrade. */
#ifndef RUNTIME_DESCRIPTOR_H
#define RUNTIME_DESCRIPTOR_H

#include <ev.h>
#include <jansson.h>

/* Closes it unless it is -1, and leaves -1. */
void descriptor_close(int *fd);
/* The same for the descriptor of a watcher, which is stopped first. */
void descriptor_close_watched(struct ev_loop *loop, ev_io *io);

/* Adds it to `kept`, the array of those that must survive the exec. JSON null for -1; NULL without
 * memory. */
json_t *descriptor_save(int fd, json_t *kept);
/* Close-on-exec again; -1 if none was saved. */
int descriptor_restore(const json_t *saved);

#endif

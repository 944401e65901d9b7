/* Our end of the stdin of a run: a pipe that never ends, or a pseudo-terminal. What the terminal
 * prints is read by the member's log.
 *
 * A member keeps a list of these, the newest first, since two runs can overlap. Functions that take
 * the list act on the newest, and take NULL. */
#ifndef RUNTIME_INPUT_H
#define RUNTIME_INPUT_H

#include "base/error.h"

#include <ev.h>
#include <jansson.h>
#include <sys/ioctl.h>

struct input;
struct proc_tree;

/* Both set `child_end`, which the caller closes. input_keep or input_free follows. */
struct input *input_open_pipe(struct ev_loop *loop, int *child_end, struct error *error);
struct input *input_open_terminal(struct ev_loop *loop, int *child_end, struct error *error);
/* The master side of a terminal. */
int input_descriptor(const struct input *input);
void input_free(struct input *input);

void input_keep(struct input **list, struct input *input, const struct proc_tree *run);
/* Frees that of `run`, if it has one, or all for NULL. */
void input_close(struct input **list, const struct proc_tree *run);

/* Queues, and never blocks. Returns 0, EPIPE if nothing reads it, or ENOBUFS. */
int input_write(struct input *list, const char *bytes, size_t size);
void input_resize(const struct input *list, struct winsize size);
/* Such as "/dev/pts/3"; NULL for a pipe. */
const char *input_terminal_name(const struct input *list);

/* As descriptor_save. No runs overlap during an upgrade. */
json_t *input_save(const struct input *list, json_t *kept);
bool input_restore(struct input **list, struct ev_loop *loop, const struct proc_tree *run,
                   const json_t *saved);

#endif

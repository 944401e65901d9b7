/* Makes and removes scratch directories, on threads. base/scratch_path.h names them.
 *
 * The link SOCKET.scratch leads to the base, for the daemon that follows a crash. */
#ifndef RUNTIME_SCRATCH_H
#define RUNTIME_SCRATCH_H

#include "loop/offload.h"
#include "runtime/runtime.h"

struct scratch {
    struct ev_loop *loop;
    struct output *output;
    const char *socket; /* or NULL */
    struct list calls;
    struct offload_timeout timeout;
    bool is_closed; /* the base is gone or going, for good */

    /* During scratch_remove_all: */
    char *base;
    struct runtime_callback done;
    ev_timer deadline;
};

void scratch_init(struct scratch *scratch, struct ev_loop *loop, struct output *output,
                  const char *socket);
void scratch_free(struct scratch *scratch);

/* An empty directory for the member's user. With `keeps_contents` it only changes hands. */
bool scratch_make(struct scratch *scratch, const struct spec_node *node, const char *path,
                  bool keeps_contents, struct error *error);
/* The path is free on return, and the contents follow in the background. */
void scratch_remove(struct scratch *scratch, const struct spec_node *node, const char *path);

/* Removes the base of a daemon that has crashed, or with `is_ours` ours, at the exit. Call it once
 * the processes are gone. `done` may be called before this returns. */
void scratch_remove_all(struct scratch *scratch, bool is_ours, struct runtime_callback done);

#endif

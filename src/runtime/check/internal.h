/* The kinds of check that checks.c combines. */
#ifndef RUNTIME_CHECK_INTERNAL_H
#define RUNTIME_CHECK_INTERNAL_H

#include "base/socket_path.h"
#include "core/host.h"
#include "runtime/dir_watch.h"

/* notify.c: the receiving end of sd_notify, for one run of one member. */

struct notify {
    ev_io io; /* its descriptor is -1 while there is no socket */
    struct member *member;
    bool is_muted;
    char *status;                   /* or NULL */
    char address[SOCKET_PATH_SIZE]; /* as in NOTIFY_SOCKET */
};

void notify_init(struct notify *notify, struct member *member);
bool notify_open(struct notify *notify, struct error *error);
/* Takes over the socket, and the status or NULL, from before an upgrade. */
void notify_adopt(struct notify *notify, int fd, const char *status);
void notify_close(struct notify *notify, struct ev_loop *loop);

/* Messages wait in the socket until this, since a sender is checked against the spawned pid. */
void notify_listen(struct notify *notify, struct ev_loop *loop);
/* Acts on what has arrived. */
void notify_drain(struct notify *notify);

/* notify_socket.c: its address. The caller removes the file, if there is one. */

bool notify_socket_bind(int fd);
bool notify_socket_address(int fd, char address[static SOCKET_PATH_SIZE]);

/* probe.c: one attempt at a tcp, unix or http probe. */

struct probe;

/* `failure` is NULL if it passed. */
typedef void probe_answer(void *context, const char *failure);

/* May be answered at once. `*slot` holds the attempt for as long as it lasts,
 * which for http goes beyond the answer; an earlier one there is cancelled. */
void probe_start(struct probe **slot, struct ev_loop *loop, const struct spec_probe *spec,
                 probe_answer *answer, void *context);
void probe_cancel(struct probe **slot);

/* probe_output.c: the end of what one attempt at an exec probe prints, as one line. */

struct probe_output;

/* Replaces an earlier one. Returns the child's end of the pipe, or -1. */
int probe_output_open(struct probe_output **slot, struct ev_loop *loop);
const char *probe_output_text(struct probe_output *output);
void probe_output_close(struct probe_output **slot);

/* ready_file.c: ready = file:PATH and health = file:PATH, looked up on a thread in case the mount
 * hangs. The file is never deleted, for it is not ours. */

struct ready_file;

/* NULL without memory. With `announces`, which is for before the spawn, it also tells the core of a
 * file that comes between two polls. */
struct ready_file *ready_file_new(struct dir_watch *dir_watch, struct member *member,
                                  const char *path, bool announces);
void ready_file_free(struct ready_file *file);

bool ready_file_is_at(const struct ready_file *file, const char *path);
/* Answers with member_probed, unless it is cancelled first. */
void ready_file_poll(struct ready_file *file);
void ready_file_cancel_poll(struct ready_file *file);

/* ready_pipe.c: ready = fd:N. The service writes a line, or writes anything and closes the
 * descriptor. */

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

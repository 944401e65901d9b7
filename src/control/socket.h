/* Owning the control socket, which is also what makes a daemon the only one for its tree. */
#ifndef CONTROL_SOCKET_H
#define CONTROL_SOCKET_H

#include "base/error.h"

#include <sys/types.h>

struct control_socket {
    int fd;     /* listening */
    int lock;   /* see instance_lock.h; -1 if it could not be had */
    char *path; /* absolute */
    bool has_group;
    gid_t group; /* may read */
    /* Of the file that we made, so that we never remove a successor's. */
    dev_t device;
    ino_t inode;
};

enum claim {
    CLAIM_DONE,
    CLAIM_NO_DEFAULT, /* none of the default paths can be used: warn, and run without */
    CLAIM_FAILED,     /* another daemon has it, or it cannot be made: exit 1 */
};

/* Listens on `path`, or on a default one if that is NULL. `group` is a name, a number or NULL.
 * A stale socket is replaced; a live one, or any other kind of file, is left alone. Call it before
 * touching anything that another daemon could be using. Clients queue until control_new. */
enum claim control_socket_claim(struct control_socket *own, const char *path, const char *group,
                                struct error *error);
/* Takes the instance lock if it is lacking, as after an upgrade from 0.1.0. */
void control_socket_lock(struct control_socket *own);
/* False once its file has been removed, renamed or replaced. */
bool control_socket_is_in_place(const struct control_socket *own);
/* Makes the file again, and puts the new socket under the old descriptor. It leaves alone what a
 * claim would, and never waits. */
bool control_socket_restore(struct control_socket *own, struct error *error);
/* Removes the file and closes the socket. Harmless on a zeroed one, or after a failed claim. */
void control_socket_release(struct control_socket *own);

#endif

/* A project is a file that `scopectl up` runs, on a socket that is named after the file. */
#ifndef CLIENT_PROJECT_H
#define CLIENT_PROJECT_H

#include "base/error.h"
#include "base/socket_path.h"

#include <limits.h>

/* The nearest project's file, in the current directory or above. It refuses one that another user
 * could have put there. */
bool project_find_file(char file[PATH_MAX], struct error *error);

/* The socket that a new daemon for `file` is to have. Makes its directory. */
bool project_make_socket_path(const char *file, char socket[SOCKET_PATH_SIZE], struct error *error);

enum project_sockets { PROJECT_NO_SOCKET, PROJECT_ONE_SOCKET, PROJECT_SEVERAL_SOCKETS };

/* The socket that exists for `file`, or with NULL for the project around the current directory.
 * Nobody need listen there. Several set `error`. */
enum project_sockets project_find_socket(const char *file, char socket[SOCKET_PATH_SIZE],
                                         struct error *error);

#endif

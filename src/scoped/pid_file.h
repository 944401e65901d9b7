/* The daemon's own pid file. It is only a convenience: the socket is what excludes a second one. */
#ifndef SCOPED_PID_FILE_H
#define SCOPED_PID_FILE_H

#include "base/error.h"

/* Returns a copy of the path for pid_file_remove, or NULL. */
char *pid_file_write(const char *path, struct error *error);
/* Frees `path`, which may be NULL. A file that names another process is left alone. */
void pid_file_remove(char *path);

#endif

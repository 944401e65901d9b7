/* ready = file:PATH and health = file:PATH, looked up on a thread in case the mount hangs. The
 * file is never deleted, for it is not ours. */
#ifndef RUNTIME_CHECK_READY_FILE_H
#define RUNTIME_CHECK_READY_FILE_H

#include "core/host.h"
#include "runtime/dir_watch.h"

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

#endif

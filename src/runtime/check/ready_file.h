/* ready = file:PATH. The file is never deleted, for it is not ours. */
#ifndef RUNTIME_CHECK_READY_FILE_H
#define RUNTIME_CHECK_READY_FILE_H

#include "core/host.h"
#include "runtime/changes.h"

struct ready_file;

/* Before the spawn. NULL without memory. */
struct ready_file *ready_file_new(struct changes *changes, struct member *member);
void ready_file_free(struct ready_file *file);

bool ready_file_is_at(const struct ready_file *file, const char *path);
/* Returns why it is not ready, or NULL. Where it can, it also announces the file when that comes
 * between two polls. */
const char *ready_file_poll(struct ready_file *file);

#endif

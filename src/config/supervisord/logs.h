/* The stdout_* and stderr_* keys of a program. */
#ifndef CONFIG_SUPERVISORD_LOGS_H
#define CONFIG_SUPERVISORD_LOGS_H

#include "config/supervisord/profile.h"

/* `name` is the process's, for files in childlogdir. */
void logs_translate(const struct reader *reader, const char *name, struct profile *profile);
/* The same for an event listener, whose stdout is taken. */
void logs_translate_stderr(const struct reader *reader, const char *name, struct profile *profile);

/* Whether it names a device or a descriptor, which is written to but never rotated. */
bool logs_is_device(const char *path);

#endif

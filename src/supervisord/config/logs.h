/* The stdout_* and stderr_* keys of a program. */
#ifndef SUPERVISORD_CONFIG_LOGS_H
#define SUPERVISORD_CONFIG_LOGS_H

#include "supervisord/config/translated_keys.h"

/* `name` is the process's, for files in childlogdir. */
void logs_translate(const struct reader *reader, const char *name,
                    struct translated_keys *translated);
/* The same for an event listener, whose stdout is taken. */
void logs_translate_stderr(const struct reader *reader, const char *name,
                           struct translated_keys *translated);

/* Whether it names a device or a descriptor, which is written to but never rotated. */
bool logs_is_device(const char *path);

#endif

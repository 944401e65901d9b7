/* The translators of supervisord's sections and their keys, grouped by the file that has them. */
#ifndef SUPERVISORD_CONFIG_SECTIONS_H
#define SUPERVISORD_CONFIG_SECTIONS_H

#include "config/value.h"
#include "supervisord/config/translated_keys.h"

/* globals.c: the [supervisord] section. */

/* Before the programs, which take their environment and log directory from it. */
void globals_translate(struct translation *translation, struct section *root);

/* groups.c: puts the programs into supervisord's groups, and writes those in order of priority. */

void groups_translate(struct translation *translation);

/* program.c: one [program:x], [fcgi-program:x] or [eventlistener:x], as the processes that it
 * stands for. */

enum program_kind { PROGRAM_PLAIN, PROGRAM_FASTCGI, PROGRAM_LISTENER };

enum { PROGRAM_DEFAULT_PRIORITY = 999 };

struct instance {
    const char *name;
    struct origin origin;
    int64_t priority;
    size_t position; /* among all, as they were translated */
    struct translated_keys translated;
};

/* What follows the colon in the stanza's name, without white space around it. Reports a bad one. */
const char *program_name_of(struct translation *translation, const struct stanza *stanza);

/* Appends a `struct instance *` for each process to `instances`. */
void program_translate(struct translation *translation, struct stanza *stanza,
                       enum program_kind kind, const char *group, struct buffer *instances);

/* logs.c: the stdout_* and stderr_* keys of a program. */

/* `name` is the process's, for files in childlogdir. */
void logs_translate(const struct reader *reader, const char *name,
                    struct translated_keys *translated);
/* The same for an event listener, whose stdout is taken. */
void logs_translate_stderr(const struct reader *reader, const char *name,
                           struct translated_keys *translated);

/* Whether it names a device or a descriptor, which is written to but never rotated. */
bool logs_is_device(const char *path);

/* special_programs.c: the keys that only [fcgi-program:x] and [eventlistener:x] have. */

void special_programs_translate_fastcgi(const struct reader *reader,
                                        struct translated_keys *translated);
void special_programs_translate_listener(const struct reader *reader,
                                         struct translated_keys *translated);

/* event_names.c */

bool event_names_read(struct reading *reading, const char *text, spec_words *result);

#endif

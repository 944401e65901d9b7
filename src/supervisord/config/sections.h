/* The translators of supervisord's sections and their keys, grouped by the file that has them. */
#ifndef SUPERVISORD_CONFIG_SECTIONS_H
#define SUPERVISORD_CONFIG_SECTIONS_H

#include "config/value.h"
#include "supervisord/config/translated_keys.h"

/* dialect.c: a file with those that it includes. The last two are as in struct translation. */

void dialect_translate(struct document *document, const struct source *source,
                       const struct file_request *request, struct supervisord_file *file);

/* globals.c: the [supervisord] section. */

/* supervisord's defaults, which every system meets. */
enum { GLOBALS_USUAL_MINFDS = 1024, GLOBALS_USUAL_MINPROCS = 200 };

/* Before the programs, which take their environment and log directory from it. */
void globals_translate(struct translation *translation, struct section *root);

/* daemon_keys.c: only for a translation with a `file`. */

void daemon_keys_read(const struct reader *reader, struct globals *globals);
void daemon_keys_read_servers(struct translation *translation, struct globals *globals);

/* groups.c: puts the programs into supervisord's groups, and writes those in order of priority. */

void groups_translate(struct translation *translation);

/* program.c: one [program:x], [fcgi-program:x] or [eventlistener:x], as the processes that it
 * stands for. */

enum program_kind { PROGRAM_PLAIN, PROGRAM_FASTCGI, PROGRAM_LISTENER };

enum { PROGRAM_DEFAULT_PRIORITY = 999 };

struct instance {
    const char *name;
    struct origin origin;
    struct process_config config; /* its texts are from reader_keep */
    size_t position;              /* among all, as they were translated */
    struct translated_keys translated;
};

/* What follows the colon in the stanza's name, without white space around it. Reports a bad one. */
const char *program_name_of(struct translation *translation, const struct stanza *stanza);

/* Appends a `struct instance *` for each process to `instances`. */
void program_translate(struct translation *translation, struct stanza *stanza,
                       enum program_kind kind, const char *group, struct buffer *instances);

/* logs.c: the stdout_* and stderr_* keys of a program. */

enum { LOGS_DEFAULT_MAXBYTES = 50 * MEBIBYTE, LOGS_DEFAULT_BACKUPS = 10 };

void logs_translate(const struct reader *reader, struct instance *instance);
/* The same for an event listener, whose stdout is taken. */
void logs_translate_listener(const struct reader *reader, struct instance *instance);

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

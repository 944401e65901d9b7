/* One [program:x], [fcgi-program:x] or [eventlistener:x], as the processes that it stands for. */
#ifndef SUPERVISORD_CONFIG_PROGRAM_H
#define SUPERVISORD_CONFIG_PROGRAM_H

#include "supervisord/config/translated_keys.h"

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

#endif

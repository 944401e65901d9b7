/* INI as Python's configparser reads it, with the settings that supervisord uses. All files go
 * into one struct python_ini: a repeated section goes on where it left off, and a repeated key
 * replaces the earlier one. inih cannot do this, since indentation and comments follow other rules.
 */
#ifndef SUPERVISORD_CONFIG_PYTHON_INI_H
#define SUPERVISORD_CONFIG_PYTHON_INI_H

#include "config/source.h"
#include "supervisord/config/python.h"

struct assignment {
    struct assignment *next;
    const struct stanza *stanza;
    const char *key; /* in lower case */
    const char *value;
    struct origin origin;
    bool used;
};

struct stanza {
    struct stanza *next;
    const char *name;
    struct origin origin;
    struct assignment *assignments, *last_assignment;
    bool used;
    bool explained; /* a warning covers all its keys */
};

/* Begin with {.load = ...}. Stanzas and assignments live in the load's arena. */
struct python_ini {
    struct load *load;
    struct stanza *stanzas, *last_stanza; /* in order of first mention */
    struct table stanzas_by_name, assignments_by_key;
};

void python_ini_read(struct python_ini *ini, const struct source *source);
void python_ini_free(struct python_ini *ini);

/* The stanza named `prefix` followed by `name`, or NULL. */
struct stanza *python_ini_find(const struct python_ini *ini, const char *prefix, struct slice name);
/* From the stanza, else from [DEFAULT], else NULL. Marks it as used. */
struct assignment *python_ini_take(const struct python_ini *ini, const struct stanza *stanza,
                                   const char *key);
bool python_ini_has_own(const struct python_ini *ini, const struct stanza *stanza, const char *key);

/* What stands between the brackets, if the line is a section header. */
bool python_ini_is_header(struct slice line, struct slice *name);

#endif

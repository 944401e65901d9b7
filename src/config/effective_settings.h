/* The settings of one member: what it inherits, and on top of that what its section says.
 *
 * An inherited value is expanded anew for each member, so a scope can say
 * `log = ${SCOPED_PATH}.log`, or use a variable that only its members set. A scope that runs
 * nothing itself therefore passes over an unset variable, and leaves the error to them. */
#ifndef CONFIG_EFFECTIVE_SETTINGS_H
#define CONFIG_EFFECTIVE_SETTINGS_H

#include "config/document.h"
#include "config/environment.h"
#include "spec/builder.h"

enum key_share {
    TAKES_ALL_KEYS,  /* all of its section's keys */
    TAKES_POOL_KEYS, /* the scope that `instances` makes: the pool's keys, and the inherited ones */
    TAKES_INSTANCE_KEYS, /* the rest */
};

struct effective_settings {
    struct variables variables;
    struct load *load;
    const struct effective_settings *outer;
    struct section *section; /* NULL for a trailing command, and above the top */
    enum key_share share;
    const char *path;
    uint32_t instance;
    const char *socket; /* for $SCOPED_SOCKET */

    struct settings settings;
    struct entry *entries[KEY_COUNT]; /* those that hold here */
    struct environment environment;
    struct arena arena;

    bool lenient;        /* an unset variable is left to its members */
    bool env_varies;     /* its environment would expand otherwise for its members */
    bool asked_identity; /* the entry being read has used the path, instance or socket */
    bool knows_pid;
    bool has_tainted_directory;
    bool used_variable;        /* the entry being read has used one that may be secret */
    bool masks_variables;      /* each stands for itself, as ${NAME} */
    const struct taint *taint; /* of the variables that the entry being read has used */
};

/* What stands above the top: the defaults, or the scope that `with` mounts a file in. */
void effective_settings_begin_outermost(struct effective_settings *effective, struct load *load);
/* Set `outer`, `section`, `share`, `path` and `instance` first. It reads the environment. */
void effective_settings_begin(struct effective_settings *effective);
void effective_settings_read_keys(struct effective_settings *effective);
/* Reads one entry, and reports what is wrong with it. */
bool effective_settings_read_entry(struct effective_settings *effective, struct entry *entry);
/* An entry's value, unquoted and expanded, or NULL once it is reported. */
const char *effective_settings_expand(struct effective_settings *effective, struct entry *entry);
void effective_settings_end(struct effective_settings *effective);

/* The root's variables alone, for what must be expanded before the tree is resolved. */
struct lone_root {
    struct effective_settings outermost, effective;
};

void lone_root_begin(struct lone_root *root, struct document *document);
void lone_root_end(struct lone_root *root);

/* needs.c: finds the members that `needs` names. That waits until every pool has its instances. */

/* Begin with {.document = ...}. */
struct needs {
    struct document *document;
    struct buffer pending;
};

void needs_note(struct needs *needs, struct effective_settings *effective);
/* Reports unknown paths, and has the builder report its cycles to the load. */
void needs_add_all(struct needs *needs, struct spec_builder *builder);
void needs_free(struct needs *needs);

#endif

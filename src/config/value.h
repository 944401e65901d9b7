/* The types of values: how each is read from its text, and shown by --dump. */
#ifndef CONFIG_VALUE_H
#define CONFIG_VALUE_H

#include "config/expand.h"
#include "config/keys.h"
#include "config/load.h"

#define LIST_SEPARATORS BLANKS ","

enum value_syntax {
    SYNTAX_TEXT,    /* unquoted and expanded before it is read */
    SYNTAX_LINES,   /* the same, and each line is a value of its own */
    SYNTAX_COMMAND, /* read as it stands, and quoted as in a shell */
    SYNTAX_PROBE,   /* read as it stands; a command if it begins with "exec:" */
};

/* The reading of one entry. */
struct reading {
    const struct key *key;
    struct origin origin;
    struct load *load;
    struct arena *arena; /* for what the field points to */
    struct variables *variables;
    struct error error;
};

struct value_type {
    enum value_syntax syntax;
    /* Either may be NULL. */
    bool (*read)(struct reading *reading, const char *text, void *field);
    void (*dump)(struct buffer *out, const struct key *key, const void *field);
    const char *unit; /* follows the key's name in the dump */
};

/* value.c */
extern const struct value_type value_boolean, value_keyword, value_count, value_instances,
    value_duration, value_size, value_signal, value_signals, value_codes, value_delay, value_rate,
    value_cron, value_reference;
/* value_process.c */
extern const struct value_type value_command, value_commands, value_user, value_group, value_mode,
    value_nice, value_rlimits, value_env, value_owner, value_log_owner, value_events;
/* value_path.c */
extern const struct value_type value_path, value_paths, value_ignored, value_directory,
    value_directories, value_sink, value_socket, value_addresses;
/* value_limit.c */
extern const struct value_type value_memory, value_percent;
/* leases.c */
extern const struct value_type value_ports, value_scratch;
/* value_probe.c */
extern const struct value_type value_ready, value_health;

/* Reads an entry's text into its field of `settings`. */
bool value_read(struct reading *reading, const char *text, struct settings *settings);

/* The rest is for the types. What takes a reading leaves its error there. */

/* Whatever the letter case, and with - and _ alike. */
bool value_is_word(const char *text, const char *word);
/* The position of `text` among `words`, which end with NULL, or -1. */
int value_choose(struct reading *reading, const char *text, const char *const *words);
bool value_read_integer(struct reading *reading, const char *text, int64_t least, int64_t most,
                        int64_t *number);
bool value_read_duration(struct reading *reading, const char *text, usec_t *span);
bool value_read_size(struct reading *reading, const char *text, uint64_t *size);
/* Without the blanks at its ends. NULL without memory. */
char *value_copy(struct reading *reading, const char *text, size_t length);
/* The next item of a list that blanks or commas separate, or NULL. */
char *value_next_item(struct reading *reading, const char **cursor);
/* An array that this function made, with room for one more item and a zeroed one after it. */
void *value_grow(struct reading *reading, const void *items, size_t count, size_t size);
spec_words value_read_command(struct reading *reading, const char *text);
/* Absolute. */
const char *value_read_path(struct reading *reading, const char *text);
/* What follows "unix:": a path, or "@NAME" for an abstract address. */
bool value_read_unix_address(struct reading *reading, const char *text, const char **path);

/* HOST:PORT or [IPV6]:PORT. A `*port` that is already set is the default. */
bool value_read_host(struct reading *reading, const char *text, const char **host,
                     const char **port);

void value_dump_text(struct buffer *out, const struct key *key, const void *field);
void value_dump_words(struct buffer *out, const struct key *key, const void *field);

#endif

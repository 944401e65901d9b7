/* Reads the keys of one stanza as supervisord does: expanded, then converted to their type.
 * A bad value is reported, and then reads as if it were absent. */
#ifndef SUPERVISORD_CONFIG_READER_H
#define SUPERVISORD_CONFIG_READER_H

#include "config/document.h"
#include "supervisord/config/exports.h"
#include "supervisord/config/file.h"
#include "supervisord/config/python_ini.h"

struct value {
    const char *text; /* in the load's arena; NULL if the key is absent */
    struct origin origin;
};

/* What all of one translation shares. */
struct translation {
    struct load *load;
    struct arena *arena; /* the load's */
    struct document *document;
    struct python_ini ini;
    struct exports environment; /* of [supervisord] */
    struct value child_log_directory;
    bool owns_root; /* false: a native file has included this one */
    size_t process_count;
    size_t expanded_bytes;

    /* These are NULL unless the program `supervisord` is reading. */
    const struct file_request *request;
    struct supervisord_file *file; /* gets what the document has no place for */
    const struct globals *globals; /* those that are in force */
    const char *directory;         /* where relative paths start */
};

struct reader {
    struct translation *translation;
    struct stanza *stanza;
    /* The names beside `here`, `host_node_name` and ENV_*; NULL or false where there are none. */
    const char *program_name, *group_name;
    bool numbered;
    int64_t process_num, numprocs;
    const struct exports *environment;
    const char *const *overrides; /* as in struct file_request */
};

static inline int64_t clamp(int64_t number, int64_t least, int64_t most)
{
    return number < least ? least : number > most ? most : number;
}

struct value reader_raw(const struct reader *reader, const char *key);
struct value reader_expand(const struct reader *reader, const char *key, struct value value);
struct value reader_text(const struct reader *reader, const char *key);
/* Reports a key that is absent. */
struct value reader_required(const struct reader *reader, const char *key);
/* A path with `~` expanded, made absolute from the working directory. */
struct value reader_resolve_path(const struct reader *reader, struct value path);

bool reader_is_directory(const char *path);
/* Reports an absolute path whose directory does not exist. Returns its argument. */
struct value reader_check_parent(const struct reader *reader, struct value path);

/* A copy that lasts as long as translation->file. NULL for NULL, and without such a file. */
const char *reader_keep(const struct reader *reader, const char *text);
/* The same for a buffer of items, which it frees. */
void *reader_keep_array(struct translation *translation, struct buffer *items, size_t item_size,
                        size_t *count);

/* These return the key's value as text, and leave `*result` alone if that is NULL. */
struct value reader_boolean(const struct reader *reader, const char *key, bool *result);
struct value reader_integer(const struct reader *reader, const char *key, int64_t *result);
struct value reader_octal(const struct reader *reader, const char *key, int64_t *result);
struct value reader_size(const struct reader *reader, const char *key, int64_t *result);

bool reader_parse_boolean(const char *text, bool *result);
/* Reports that the value is not what was `expected`. Returns an absent value. */
struct value reader_refuse(const struct reader *reader, const char *key, struct value value,
                           const char *expected);
/* Warns if the key is present. */
void reader_ignore(const struct reader *reader, const char *key, const char *advice);

/* Takes the next item of a list with commas. Begin with the whole value, if it is not empty. */
bool reader_take_item(struct slice *rest, struct slice *item);

#endif

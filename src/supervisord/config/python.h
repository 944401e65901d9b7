/* White space and numbers as Python reads them, since a supervisord file is written for that. */
#ifndef SUPERVISORD_CONFIG_PYTHON_H
#define SUPERVISORD_CONFIG_PYTHON_H

#include "base/buffer.h"
#include "base/error.h"
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct slice {
    const char *start, *end;
};

static inline size_t slice_length(struct slice slice)
{
    return (size_t)(slice.end - slice.start);
}

struct slice slice_of(const char *text);
bool slice_is(struct slice slice, const char *text);

/* The bytes of the first character; a stray byte counts as one. The slice must not be empty. */
size_t python_character_size(struct slice text);
/* Unicode has more white space than ASCII: a no-break space is one. */
bool python_starts_with_space(struct slice text);
struct slice python_strip(struct slice text);
/* Takes the next run of characters that are not white space. False if there is none. */
bool python_take_word(struct slice *rest, struct slice *word);

/* int(text, base) for base 8 or 10: a sign, single underscores between digits, "0o" for octal. */
bool python_integer(struct slice text, int base, int64_t *number);

/* shlex.c: the two ways in which supervisord splits a value. Both append strings to `out`, each
 * followed by a NUL. `$` is an ordinary character. */

/* `command`: words with quotes and backslashes, much as in a shell. */
bool shlex_split_command(const char *text, struct buffer *out, struct error *error);

/* `environment`: A="1",B=2 gives A, 1, B, 2. A backslash is an ordinary character here.
 * Whatever stands between two pairs is taken for a comma; `misread` tells if one was not. */
bool shlex_split_pairs(const char *text, struct buffer *out, bool *misread, struct error *error);

/* percent.c: python's `text % names`: %(program_name)s, %(process_num)02d and %%. */

struct percent_value {
    const char *text; /* NULL: it is a number */
    int64_t number;
};

struct percent {
    /* Says in `error` why there is no such name. */
    bool (*find)(void *context, struct slice name, struct percent_value *value,
                 struct error *error);
    void *context;
    size_t limit; /* on the length of the result */
    /* Set if a %s without a name was kept as written. Python would put all the names there. */
    bool kept_nameless;
};

bool percent_expand(struct percent *percent, const char *text, struct buffer *out,
                    struct error *error);

#endif

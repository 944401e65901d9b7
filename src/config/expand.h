/* Variables in values, and the quotes around values that are not commands. */
#ifndef CONFIG_EXPAND_H
#define CONFIG_EXPAND_H

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"

#define SPACES " \t\f\v"
#define BLANKS SPACES "\n"

struct variables {
    const char *(*find)(struct variables *variables, const char *name, size_t length);
    bool missed;     /* an expansion has failed because a variable was not set */
    bool incomplete; /* a file of them is missing, so a reference to an unset one stays as it is */
};

/* Where `variables` is NULL, a dollar sign is an ordinary character. Lack of memory fails a call
 * and shows in the arena or buffer. */

/* The length of the variable's name that `text` begins with, or 0. */
size_t expand_name_length(const char *text);
/* Adds the value of the reference at the cursor, and moves past it: $NAME, ${NAME}, or the
 * shell's ${NAME-default}, ${NAME+other} or ${NAME?message}, each also with a colon. */
bool expand_reference(const char **cursor, struct variables *variables, struct buffer *out,
                      struct error *error);

/* The quote that closes the one at `text`, or NULL. */
const char *expand_closing_quote(const char *text);
/* Takes off the quotes around a value, and expands ${...} unless they were single ones. The result
 * may be `text` itself; NULL on failure. */
const char *expand_value(const char *text, struct variables *variables, struct arena *arena,
                         struct error *error);

#endif

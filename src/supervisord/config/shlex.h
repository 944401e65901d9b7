/* The two ways in which supervisord splits a value. Both append strings to `out`, each followed
 * by a NUL. `$` is an ordinary character. */
#ifndef SUPERVISORD_CONFIG_SHLEX_H
#define SUPERVISORD_CONFIG_SHLEX_H

#include "base/buffer.h"
#include "base/error.h"

/* `command`: words with quotes and backslashes, much as in a shell. */
bool shlex_split_command(const char *text, struct buffer *out, struct error *error);

/* `environment`: A="1",B=2 gives A, 1, B, 2. A backslash is an ordinary character here.
 * Whatever stands between two pairs is taken for a comma; `misread` tells if one was not. */
bool shlex_split_pairs(const char *text, struct buffer *out, bool *misread, struct error *error);

#endif

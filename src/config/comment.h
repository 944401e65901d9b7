/* Finds where a value ends and its comment begins, which depends on the value's quotes. */
#ifndef CONFIG_COMMENT_H
#define CONFIG_COMMENT_H

#include <stddef.h>

/* Each takes a line that ends with LF, from the key's = on or from its indentation, and returns the
 * offset of the comment or of the LF. */

/* `quote` carries an open quote from line to line; it begins as 0. */
size_t comment_after_command(const char *line, char *quote);
/* An apostrophe is no quote here: a quote begins a word, and is closed on its line. `marks` are
 * the characters that begin a comment. */
size_t comment_after_value(const char *line, const char *marks);

#endif

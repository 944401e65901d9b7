/* The comments and words of native values. */
#ifndef CONFIG_SYNTAX_H
#define CONFIG_SYNTAX_H

#include "config/expand.h"
#include "spec/spec.h"

/* comment.c: finds where a value ends and its comment begins, which depends on the value's quotes.
 * Each takes a line that ends with LF, from the key's = on or from its indentation, and returns the
 * offset of the comment or of the LF. */

/* `quote` carries an open quote from line to line; it begins as 0. */
size_t comment_after_command(const char *line, char *quote);
/* An apostrophe is no quote here: a quote begins a word, and is closed on its line. `marks` are
 * the characters that begin a comment. */
size_t comment_after_value(const char *line, const char *marks);

/* words.c: splits a command into words as a shell does, without being one. */

/* There may be no word at all. NULL on failure; lack of memory also shows in the arena. */
spec_words words_split(const char *text, struct variables *variables, struct arena *arena,
                       struct error *error);

#endif

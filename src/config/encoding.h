/* Decodes UTF-8 and UTF-16 files, and finds characters that only look like ASCII syntax. */
#ifndef CONFIG_ENCODING_H
#define CONFIG_ENCODING_H

#include "base/buffer.h"
#include "base/error.h"

bool encoding_is_utf16(const char *bytes, size_t size);
/* Adds a file's bytes, which a NUL follows, to `out` as the text of a struct source. On failure,
 * `out` holds what came before the fault. */
bool encoding_decode(const char *bytes, size_t size, struct buffer *out, struct error *error);

/* Fails at a byte that is not UTF-8. */
bool encoding_check(const char *text, size_t length, struct error *error);

enum {
    LOOKALIKE_SPACE = 1, /* no-break, wide or invisible */
    LOOKALIKE_QUOTE = 2,
    LOOKALIKE_DASH = 4,
};

/* Fails if `text` begins with one of the `kinds` of character that only look like syntax. */
bool encoding_check_character(const char *text, unsigned kinds, struct error *error);
/* The same for every character. */
bool encoding_check_lookalikes(const char *text, size_t length, unsigned kinds,
                               struct error *error);

#endif

/* White space and numbers as Python reads them, since a supervisord file is written for that. */
#ifndef SUPERVISORD_CONFIG_PYTHON_H
#define SUPERVISORD_CONFIG_PYTHON_H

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

#endif

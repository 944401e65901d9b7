/* Any command splits or is refused, and any text that is quoted reads back as it was. */
#include "fuzz.h"

#include "config/quote.h"
#include "config/syntax.h"

#include <stdlib.h>
#include <string.h>

static const char *find(struct variables *variables UNUSED, const char *name, size_t length)
{
    return length > 1 ? NULL : *name == 'E' ? "" : "'$B x";
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct variables variables = {.find = find};
    struct buffer word = {0}, value = {0};
    struct error error;
    const char *text = arena_strndup(&arena, (const char *)data, size);
    words_split(text, &variables, &arena, &error);
    expand_value(text, &variables, &arena, &error);

    quote_word(&word, text);
    spec_words words = words_split(word.data, &variables, &arena, &error);
    if (spec_words_count(words) != 1 || strcmp(words[0], text) != 0)
        abort();
    quote_value(&value, text);
    const char *read = expand_value(value.data, &variables, &arena, &error);
    if (!read || strcmp(read, text) != 0)
        abort();

    buffer_free(&word);
    buffer_free(&value);
    arena_free(&arena);
    return 0;
}

/* Arguments, variables and file names in JSON. They are bytes, and a JSON string cannot hold every
 * byte, so a word that is not UTF-8 travels as a list of numbers. */
#ifndef PROTOCOL_WORDS_H
#define PROTOCOL_WORDS_H

#include "base/buffer.h"
#include "spec/spec.h"

#include <jansson.h>

/* These return NULL without memory. A word or a list that is NULL becomes null. */
json_t *bytes_to_json(const char *bytes, size_t size);
json_t *word_to_json(const char *word);
json_t *words_to_json(spec_words words);

/* Appends them. False without memory, or for a value of another form. */
bool bytes_add_from_json(struct buffer *out, const json_t *value);
/* These return NULL without memory, or for a value of another form; arena.failed tells which. */
const char *bytes_from_json(struct arena *arena, const json_t *value, size_t *size);
const char *word_from_json(struct arena *arena, const json_t *value);
spec_words words_from_json(struct arena *arena, const json_t *value);
/* For free(), or NULL. */
char *word_copy_from_json(const json_t *value);

#endif

/* Arguments, variables and file names in JSON. They are bytes, and a JSON string cannot hold every
 * byte, so a word that is not UTF-8 travels as a list of numbers. */
#ifndef CONTROL_WORDS_H
#define CONTROL_WORDS_H

#include "spec/spec.h"

#include <jansson.h>

/* These return NULL without memory. A word or a list that is NULL becomes null. */
json_t *bytes_to_json(const char *bytes, size_t size);
json_t *word_to_json(const char *word);
json_t *words_to_json(spec_words words);

/* These also return NULL for a value of another form; arena.failed tells which. */
const char *bytes_from_json(struct arena *arena, const json_t *value, size_t *size);
const char *word_from_json(struct arena *arena, const json_t *value);
spec_words words_from_json(struct arena *arena, const json_t *value);

/* Both take `item` and return their first argument. If either is NULL, or on failure, they free
 * both and return NULL, so that a chain of calls is checked once. */
json_t *append_or_free(json_t *list, json_t *item);
json_t *set_or_free(json_t *object, const char *key, json_t *item);

#endif

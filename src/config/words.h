/* Splits a command into words as a shell does, without being one. */
#ifndef CONFIG_WORDS_H
#define CONFIG_WORDS_H

#include "config/expand.h"
#include "spec/spec.h"

/* There may be no word at all. NULL on failure; lack of memory also shows in the arena. */
spec_words words_split(const char *text, struct variables *variables, struct arena *arena,
                       struct error *error);

#endif

/* Writes text in the native syntax, on one line, so that it reads back unchanged. */
#ifndef CONFIG_QUOTE_H
#define CONFIG_QUOTE_H

#include "base/buffer.h"

/* One word of a command. */
void quote_word(struct buffer *out, const char *word);
/* Any other value, or what follows "NAME=" in `env`. */
void quote_value(struct buffer *out, const char *value);

#endif

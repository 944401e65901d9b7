/* Reads scoped's own dialect. */
#ifndef CONFIG_NATIVE_H
#define CONFIG_NATIVE_H

#include "config/document.h"

/* The file's `include` entries are added to the root, and not followed. */
void native_read(struct document *document, const struct source *source);

#endif

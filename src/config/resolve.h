/* Turns a document into a spec. */
#ifndef CONFIG_RESOLVE_H
#define CONFIG_RESOLVE_H

#include "config/document.h"

/* It goes on after an error, to find the others, so a spec may come back though the load has
 * failed. */
struct spec *resolve_document(struct document *document);

#endif

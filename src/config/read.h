/* Fills a document from a file and from those that it includes, each in its own dialect. */
#ifndef CONFIG_READ_H
#define CONFIG_READ_H

#include "config/document.h"

/* From the file that the load's options name. */
void read_document(struct document *document);
void read_source(struct document *document, const struct source *source);

#endif

/* Finds the members that `needs` names. That waits until every pool has its instances. */
#ifndef CONFIG_NEEDS_H
#define CONFIG_NEEDS_H

#include "config/effective_settings.h"
#include "spec/builder.h"

/* Begin with {.document = ...}. */
struct needs {
    struct document *document;
    struct buffer pending;
};

void needs_note(struct needs *needs, struct effective_settings *effective);
/* Reports unknown paths, and has the builder report its cycles to the load. */
void needs_add_all(struct needs *needs, struct spec_builder *builder);
void needs_free(struct needs *needs);

#endif

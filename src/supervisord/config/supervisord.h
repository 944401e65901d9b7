/* Reads the files of supervisord 4.2 into a native document.
 *
 *     sheet (INI) -> reader (expansion, types) -> program (one section) -> groups (order, paths) */
#ifndef SUPERVISORD_CONFIG_SUPERVISORD_H
#define SUPERVISORD_CONFIG_SUPERVISORD_H

#include "config/document.h"
#include "config/source.h"

/* By its sections: it has [supervisord], or others of that dialect and no native one. */
bool supervisord_recognises(const struct source *source);
/* With the files of its [include]. */
void supervisord_translate(struct document *document, const struct source *source);

#endif

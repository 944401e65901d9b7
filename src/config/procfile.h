/* Reads a Procfile, which has one "name: shell command" a line, into a native document. */
#ifndef CONFIG_PROCFILE_H
#define CONFIG_PROCFILE_H

#include "config/document.h"

/* "Procfile" or "Procfile.*", in any directory. */
bool procfile_has_name(const char *path);
/* By its name, unless it is included or begins with a section, as a native Procfile.ini does. */
bool procfile_recognises(const struct source *source);
void procfile_read(struct document *document, const struct source *source);

#endif

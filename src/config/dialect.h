/* The callbacks through which another supervisor's files are read. They translate a file into a
 * native document, so nothing else in config/ knows that syntax. */
#ifndef CONFIG_DIALECT_H
#define CONFIG_DIALECT_H

#include "config/document.h"
#include "config/source.h"
#include "config/value.h"

struct config_dialect {
    bool (*recognises)(const struct source *source);
    /* Also reads the files that `source` includes. */
    void (*translate)(struct document *document, const struct source *source);
    /* Reads the value of `events`, whose event types are the dialect's. */
    bool (*read_events)(struct reading *reading, const char *text, spec_words *names);
};

#endif

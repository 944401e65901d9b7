/* What an `environment` key sets. */
#ifndef SUPERVISORD_CONFIG_EXPORTS_H
#define SUPERVISORD_CONFIG_EXPORTS_H

#include "config/load.h"

struct exported {
    const char *name, *value;
    struct exported *next;
};

/* A zeroed one is empty. */
struct exports {
    struct exported *first, *last;
    struct table by_name;
    struct origin origin;
};

/* From the key's expanded text, or NULL if it is absent. */
void exports_read(struct exports *exports, struct load *load, const char *text,
                  struct origin origin);
/* The value of a variable, or NULL. */
const char *exports_find(const struct exports *exports, const char *name, size_t length);
/* Frees the index. The list stays, in the load's arena. */
void exports_end_lookups(struct exports *exports);

#endif

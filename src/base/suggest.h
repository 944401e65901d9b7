/* Finds the valid name that a mistyped one was probably meant to be. */
#ifndef BASE_SUGGEST_H
#define BASE_SUGGEST_H

#include <stddef.h>

/* Set `typed`, offer each candidate, then read `best`: NULL if none was near. */
struct suggestion {
    const char *typed, *best;
    size_t distance;
};

void suggestion_consider(struct suggestion *suggestion, const char *candidate);

#endif

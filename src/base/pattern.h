/* POSIX extended regular expressions over bytes, with glibc's escapes and back-references.
 *
 * regexec cannot be interrupted, and neither it nor regcomp has a bound on its time or memory.
 * Here a search does as many steps as its caller allows, and can be resumed. */
#ifndef BASE_PATTERN_H
#define BASE_PATTERN_H

#include "base/error.h"

#include <stddef.h>

struct pattern;

/* NULL, with the reason. errno is then ENOMEM or EINVAL. */
struct pattern *pattern_new(const char *source, struct error *error);
void pattern_free(struct pattern *pattern);

struct pattern_text {
    const char *bytes; /* a NUL counts as a space */
    int length;
    bool is_partial; /* more follows, so `$` does not match at the end */
};

enum pattern_result {
    PATTERN_MATCH,
    PATTERN_NO_MATCH,
    PATTERN_PAUSED,     /* call again with the same text, or call pattern_reset */
    PATTERN_TOO_COSTLY, /* only with back-references */
};

/* Subtracts the steps that it takes, each a few nanoseconds, and pauses when none are left. */
enum pattern_result pattern_search(struct pattern *pattern, struct pattern_text text, long *steps);
void pattern_reset(struct pattern *pattern);

#endif

/* Which paths `watch` and `watch_ignore` stand for. Safe in threads.
 *
 * A pattern is an absolute path whose names may have the wildcards of fnmatch(3), or be ** for any
 * number of names. It covers all below what it matches. An ignored pattern may also be one name. */
#ifndef SPEC_WATCH_PATTERN_H
#define SPEC_WATCH_PATTERN_H

#include "spec/spec.h"

enum watch_match {
    WATCH_MATCH_NONE,
    WATCH_MATCH_BELOW, /* if the path is a directory, something in it may count */
    WATCH_MATCH_WHOLE, /* a change of the path counts */
};

enum watch_match watch_pattern_match(spec_words watched, spec_words ignored, const char *path);

#endif

/* What the daemon does for `scopectl up`: it starts part of the tree, gives each member a colour,
 * and sums up the start. */
#ifndef SCOPED_PROJECT_H
#define SCOPED_PROJECT_H

#include "core/core.h"
#include "output/output.h"

struct project {
    struct observer observer;
    struct output *output;
    bool was_stopped; /* by a signal or a client */
};

void project_observe(struct project *project, struct core *core, struct output *output);
/* Boots the core with only these paths and what they need, or with everything if there are none.
 * Starts nothing if one is wrong. */
bool project_boot(struct core *core, const char *const *paths, size_t count, struct error *error);

#endif

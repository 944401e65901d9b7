/* Says in one line each what starts, what ends, and why. */
#ifndef SCOPED_NARRATOR_H
#define SCOPED_NARRATOR_H

#include "core/core.h"
#include "scoped/arguments.h"

struct narrator {
    struct observer story, trace;
    struct output *output;
    bool errors_only; /* around a lone command we are as quiet as an init should be */
};

void narrator_start(struct narrator *narrator, struct core *core, struct output *output,
                    const struct arguments *arguments);
/* The lines of a config_report. */
void narrator_tell_findings(struct output *output, const char *findings);

#endif

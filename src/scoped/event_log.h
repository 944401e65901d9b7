/* The daemon's own log: one line for each start, exit, stop and error. */
#ifndef SCOPED_EVENT_LOG_H
#define SCOPED_EVENT_LOG_H

#include "core/core.h"
#include "core/event.h"
#include "output/output.h"
#include "scoped/arguments.h"

struct event_log {
    struct observer log_observer, trace;
    struct output *output;
    bool errors_only; /* around a lone command we are as quiet as an init should be */
    bool quotes;      /* a failure is followed by the member's last lines */
    bool saw_failure; /* of a start or a run */
};

void event_log_start(struct event_log *event_log, struct core *core, struct output *output,
                     const struct arguments *arguments);
/* The last lines of each member, for the end of a quiet run that has failed. */
void event_log_last_lines(struct output *output, const struct core *core);
/* The lines of a config_report. */
void event_log_findings(struct output *output, const char *findings);

/* trace.c: --trace: what each scope takes and lets go, and the line or client that made it. */

void trace_event(struct output *output, const struct event *event);

#endif

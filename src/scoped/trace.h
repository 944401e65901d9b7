/* --trace: what each scope takes and lets go, and the line or client that made it. */
#ifndef SCOPED_TRACE_H
#define SCOPED_TRACE_H

#include "core/event.h"
#include "output/output.h"

void trace_event(struct output *output, const struct event *event);

#endif

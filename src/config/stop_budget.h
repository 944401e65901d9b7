/* How long a stop can take, if every grace period is used up. */
#ifndef CONFIG_STOP_BUDGET_H
#define CONFIG_STOP_BUDGET_H

#include "spec/spec.h"

struct stop_time {
    usec_t wanted;  /* without its own deadline */
    usec_t longest; /* with it */
    usec_t down;    /* since its scope began to stop */
};

/* One for each node, by index. Free it; NULL without memory. */
struct stop_time *stop_budget_compute(const struct spec *spec);

#endif

/* The warnings of --check about what would go wrong later. None is an error, because an earlier
 * job may yet make the program or directory. */
#ifndef CONFIG_ADVICE_H
#define CONFIG_ADVICE_H

#include "config/effective_settings.h"

/* Its programs and its directory. */
void advise_on_member(const struct effective_settings *effective, const struct settings *settings);
/* The scopes whose stop can take longer than their deadline. */
void advise_on_deadlines(const struct document *document, const struct spec *spec);

/* stop_budget.c: how long a stop can take, if every grace period is used up. */
struct stop_time {
    usec_t wanted;  /* without its own deadline */
    usec_t longest; /* with it */
    usec_t down;    /* since its scope began to stop */
};

/* One for each node, by index. Free it; NULL without memory. */
struct stop_time *stop_budget_compute(const struct spec *spec);

#endif

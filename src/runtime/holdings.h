/* What the runtime keeps for a member, in its host_data. A task's host_data is its process. */
#ifndef RUNTIME_HOLDINGS_H
#define RUNTIME_HOLDINGS_H

#include "output/log.h"
#include "runtime/state.h"

enum { STANDARD_STREAMS = 3 };

/* Each is NULL until it is needed, so a plain service pays for the pointers alone. */
struct holdings {
    struct log *log;           /* until the member is removed */
    int *lent_streams;         /* the same */
    struct triggers *triggers; /* while it is open */
    struct checks *checks;     /* during a run */
};

/* Makes them if need be. NULL without memory. */
struct holdings *holdings_provide(struct member *member, struct error *error);
/* Empty ones if it has none. */
const struct holdings *holdings_of(const struct member *member);

/* As in struct host. */
bool holdings_open(struct runtime *runtime, struct member *member, struct error *error);
void holdings_close(struct member *member);
void holdings_free(struct member *member);

bool holdings_keep_streams(struct member *member, const int streams[STANDARD_STREAMS]);
struct log_settings holdings_log_settings(const struct spec_node *node);

#endif

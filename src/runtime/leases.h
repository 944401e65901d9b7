/* The ports and scratch directories that an open member has taken. */
#ifndef RUNTIME_LEASES_H
#define RUNTIME_LEASES_H

#include "runtime/internal.h"

struct leases;

/* Checks the ports and makes the directories that `previous` lacks. `*leases` is NULL if the member
 * has none. Afterwards give one of the two to leases_free. */
bool leases_open(struct leases **leases, struct runtime *runtime, const struct member *member,
                 const struct leases *previous, struct error *error);
/* Removes the directories that `kept` lacks. Either may be NULL. */
void leases_free(struct leases *leases, const struct leases *kept);
/* After an upgrade: an open member has what its spec names. */
bool leases_restore(struct leases **leases, struct runtime *runtime, const struct member *member,
                    struct error *error);

#endif

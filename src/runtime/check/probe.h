/* One attempt at a tcp, unix or http probe. */
#ifndef RUNTIME_CHECK_PROBE_H
#define RUNTIME_CHECK_PROBE_H

#include "core/host.h"

#include <ev.h>

struct probe;

/* Answered by member_probed, perhaps at once. `*slot` holds the attempt for as long as it lasts,
 * which for http goes beyond the answer; an earlier one there is cancelled. */
void probe_start(struct probe **slot, struct ev_loop *loop, struct member *member,
                 const struct spec_probe *spec);
void probe_cancel(struct probe **slot);

#endif

/* The part of a restart or reload that replaces runs while their service, or its pool, stays up: by
 * `overlap`, or in a rolling reload one instance after another. What needs them is left alone. */
#ifndef CORE_REQUEST_REPLACE_H
#define CORE_REQUEST_REPLACE_H

#include "core/member.h"

/* Whether it has a run that is ready, and is to go on. */
bool replace_has_run_to_keep(const struct member *member);
/* Whether a restart of the member, as it is now, would be by `overlap`. */
bool replace_overlaps(const struct member *member);
/* An active pool of instances with `overlap`. To restart it is to restart them. */
bool replace_is_overlapping_pool(const struct member *member);

/* The request names it, and so replaces its run whether or not that is outdated. */
bool replace_is_asked_for(const struct request *request, const struct member *service);
/* Needs room in request->replaced. Sort that batch once all are added. */
void replace_add(struct request *request, struct member *service);
/* A reload has given the service a spec that its runs do not have, or has taken that back. */
void replace_toggle_outdated(struct member *service);
/* True once all are replaced, or a failure has halted it and the runs under way have settled. */
bool replace_advance(struct request *request);
/* Empties request->replaced. With `for_good`, no run counts as outdated any more. */
void replace_clear(struct request *request, bool for_good);

#endif

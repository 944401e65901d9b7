/* Sets member.start_order, sorts a scope's members by it, and compares any two members. */
#ifndef CORE_LIFECYCLE_ORDER_H
#define CORE_LIFECYCLE_ORDER_H

#include "core/member.h"

void order_put_as_declared(struct member *member);
/* Orders it after all that earlier requests started, unless it has `autostart` or keep_place.
 * `late_start` numbers the request. */
void order_put_on_top(struct member *member, uint32_t late_start);
/* After a reload or an upgrade: recomputes start_order from the new spec. A member that was started
 * late stays late, if that spec allows it. */
void order_follow_spec(struct member *member);
uint32_t order_late_start(const struct member *member);

/* Sorts the scope's members by start_order, after moving each need before its dependents. */
void order_arrange(struct member *scope);

/* Negative if `a` starts before `b`. A scope comes before its members. */
int order_compare(const struct member *a, const struct member *b);
/* Whether neither has to wait for the other. */
bool order_is_concurrent(const struct member *a, const struct member *b);

#endif

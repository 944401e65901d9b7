/* The start order: each member's place among its siblings, and from that an order over the tree. */
#ifndef CORE_LIFECYCLE_ORDER_H
#define CORE_LIFECYCLE_ORDER_H

#include "core/member.h"

void order_put_as_declared(struct member *member);
/* Above all that earlier requests started, unless the member keeps its place in the file.
 * `late_start` numbers the request. */
void order_put_on_top(struct member *member, uint32_t late_start);
/* After a reload or an upgrade: a late member stays late if its spec lets it, and any other stands
 * where that says. */
void order_follow_spec(struct member *member);
uint32_t order_late_start(const struct member *member);

/* Sorts the scope's list by place, after lowering what is needed to below what needs it. */
void order_arrange(struct member *scope);

/* Negative if `a` starts before `b`. A scope comes before its members. */
int order_compare(const struct member *a, const struct member *b);
/* Whether neither has to wait for the other. */
bool order_is_concurrent(const struct member *a, const struct member *b);

#endif

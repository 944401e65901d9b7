/* What the whole program shares: it is one event loop, in front of one daemon. */
#ifndef GATEWAY_GATEWAY_H
#define GATEWAY_GATEWAY_H

#include "base/macros.h"

#include <event2/event.h>
#include <stdbool.h>

struct gateway {
    struct event_base *loop;
    bool is_read_only;
};

extern struct gateway gateway;

/* The gateway keeps nothing that a restart would lose, so it exits when memory runs out. That goes
 * for Jansson's values too, which therefore are never NULL for that reason. */
void *gateway_need(void *allocated);
void *gateway_allocate(size_t size);
void gateway_warn(const char *format, ...) PRINTF_LIKE(1, 2);

#endif

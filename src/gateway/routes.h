/* Which handler serves which path, and for whom. */
#ifndef GATEWAY_ROUTES_H
#define GATEWAY_ROUTES_H

#include "gateway/access.h"
#include "gateway/exchange.h"

/* Hands the request to its handler, or refuses it. */
void routes_dispatch(struct exchange *exchange, const struct access *access, bool has_credentials);

#endif

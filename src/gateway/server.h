/* HTTP connections and their limits, on libevent's evhttp. */
#ifndef GATEWAY_SERVER_H
#define GATEWAY_SERVER_H

#include "gateway/listener.h"

/* Until server_run takes them. */
void server_block_stop_signals(void);
/* Serves until SIGTERM, SIGINT or SIGHUP, and then briefly for the answers that are under way. */
void server_run(struct listener *listeners);

#endif

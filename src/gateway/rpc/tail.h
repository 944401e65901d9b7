/* /logtail/NAME[/stdout|/stderr] and /mainlogtail: the end of a log file, and all that follows. */
#ifndef GATEWAY_RPC_TAIL_H
#define GATEWAY_RPC_TAIL_H

#include "gateway/exchange.h"

void tail_serve_process(struct exchange *exchange);
void tail_serve_main(struct exchange *exchange);

#endif

/* /metrics and /health, for Prometheus and Kubernetes. */
#ifndef GATEWAY_PROBES_H
#define GATEWAY_PROBES_H

#include "gateway/exchange.h"

void probes_serve_metrics(struct exchange *exchange);
void probes_serve_health(struct exchange *exchange);

#endif

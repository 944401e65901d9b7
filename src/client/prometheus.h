/* The Prometheus text format, version 0.0.4. */
#ifndef CLIENT_PROMETHEUS_H
#define CLIENT_PROMETHEUS_H

#include "base/buffer.h"
#include "client/fields.h"

/* `answer` is the daemon's to `metrics`. */
void prometheus_write(struct buffer *out, const json_t *answer);

#endif

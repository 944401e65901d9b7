/* Finds the sink for a `log` value. Two names for one place get the same sink. */
#ifndef OUTPUT_SINK_ROUTE_H
#define OUTPUT_SINK_ROUTE_H

#include "output/sink/sink.h"
#include "spec/spec.h"

/* Sets output.out and output.err. False without memory. */
bool route_open_standard(struct output *output);

/* Gives a new reference, or NULL where the lines go nowhere. `inherited` serves `inherit`. */
bool route_open(struct output *output, const struct spec_sink *spec,
                const struct spec_access *access, struct sink *inherited, struct sink **sink,
                struct error *error);
/* Applies the spec's limits, once nothing can fail any more. Of two members, the later one wins. */
void route_claim(struct sink *sink, const struct spec_sink *spec, const struct spec_access *access,
                 const char *member);

#endif

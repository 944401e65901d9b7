/* Carries the output across an exec, so that an upgrade loses no line.
 *
 * Saving changes nothing, so the old daemon can go on if the exec fails; but the loop must not run
 * between the saving and the exec. Both savers return NULL without memory, and append to the JSON
 * array `descriptors` those that must survive the exec. The caller clears close-on-exec on them;
 * restoring sets it again. */
#ifndef OUTPUT_SAVE_H
#define OUTPUT_SAVE_H

#include "output/log.h"

#include <jansson.h>

/* The destinations, with their queued bytes. Save it last, after the last message. */
json_t *output_save(struct output *output, json_t *descriptors);
/* Pipes, unfinished lines, recent lines and counters; JSON null for a NULL log. */
json_t *log_save(const struct log *log, json_t *descriptors);

/* Into a new output, before the loop runs: first this, then each log. */
bool output_restore(struct output *output, const json_t *state, struct error *error);
/* A `state` that is NULL or null restores nothing. `*log` is NULL, or a log that has only been
 * opened. log_open may follow, and keeps the pipes. An expectation is not carried over: call
 * log_expect again. */
bool log_restore(struct output *output, struct log **log, const json_t *state, struct error *error);

#endif

/* A history is one simulated run of the daemon, generated from a seed: a tree, random requests and
 * faults, and a shutdown. */
#ifndef SIM_HISTORY_H
#define SIM_HISTORY_H

#include <stdbool.h>
#include <stdint.h>

/* False if it breaks a rule; trace_print then says which, and with `traced` how it came to that. */
bool history_run(uint64_t seed, bool traced);

#endif

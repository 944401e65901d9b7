/* The one source of chance in a history, so that its seed repeats it. */
#ifndef SIM_CHANCE_H
#define SIM_CHANCE_H

#include "base/macros.h"

#include <stdbool.h>
#include <stdint.h>

void chance_seed(uint64_t seed);
uint32_t chance_below(uint32_t bound);

static inline bool one_in(uint32_t count)
{
    return chance_below(count) == 0;
}

#define ONE_OF(type, ...) \
    (((const type[]){__VA_ARGS__})[chance_below(COUNT_OF(((const type[]){__VA_ARGS__})))])

/* From now on, one in so many of the core's allocations fails; 0 for none. Returns the last rate.
 */
unsigned chance_of_no_memory(unsigned one_in);

#endif

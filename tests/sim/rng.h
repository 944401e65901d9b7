/* The random number generator. All of a history comes from it, so a seed repeats the history. Never
 * draw twice in one argument list or initialiser: compilers evaluate those in different orders. */
#ifndef SIM_RNG_H
#define SIM_RNG_H

#include "base/macros.h"

#include <stdbool.h>
#include <stdint.h>

void rng_seed(uint64_t seed);
uint32_t rng_below(uint32_t bound);

static inline bool one_in(uint32_t count)
{
    return rng_below(count) == 0;
}

#define ONE_OF(type, ...) \
    (((const type[]){__VA_ARGS__})[rng_below(COUNT_OF(((const type[]){__VA_ARGS__})))])

/* From now on, one in so many of the core's allocations fails; 0 for none. Returns the last rate.
 */
unsigned rng_fail_allocations(unsigned one_in);

#endif

/* For names that others must not guess. */
#ifndef BASE_RANDOM_H
#define BASE_RANDOM_H

#include "base/duration.h"

#include <sys/random.h>

/* Early in a boot the kernel has none to give, and the clock must do. */
static inline uint64_t random_number(void)
{
    uint64_t number;
    return getrandom(&number, sizeof number, GRND_NONBLOCK) == sizeof number
               ? number
               : (uint64_t)monotonic_now() * UINT64_C(0x9e3779b97f4a7c15);
}

#endif

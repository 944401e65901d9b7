#include "rng.h"

#include <stdlib.h>
#include <string.h>

static uint64_t state;
static unsigned failing_allocations;

void rng_seed(uint64_t seed)
{
    state = seed * UINT64_C(0x9e3779b97f4a7c15);
    rng_below(1);
}

/* A linear congruential generator, of which only the high bits are used. */
uint32_t rng_below(uint32_t bound)
{
    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (uint32_t)((state >> 32) * bound >> 32);
}

unsigned rng_fail_allocations(unsigned one_in)
{
    unsigned before = failing_allocations;
    failing_allocations = one_in;
    return before;
}

static bool allocation_fails(void)
{
    return failing_allocations && one_in(failing_allocations);
}

/* The linker's --wrap sends the program's calls here, and fixes these names. */
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
char *__real_strdup(const char *text);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_realloc(void *old, size_t size);
char *__wrap_strdup(const char *text);

void *__wrap_malloc(size_t size)
{
    return allocation_fails() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return allocation_fails() ? NULL : __real_calloc(count, size);
}

void *__wrap_realloc(void *old, size_t size)
{
    return allocation_fails() ? NULL : __real_realloc(old, size);
}

char *__wrap_strdup(const char *text)
{
    return allocation_fails() ? NULL : __real_strdup(text);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

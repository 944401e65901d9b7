/* For LD_PRELOAD: fails the allocation that $SABOTAGE names, also one inside libc or libev. */
#include "sabotage.h"

#include <errno.h>
#include <stdlib.h>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name):
// libc's
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);

static struct sabotage *sabotage;

__attribute__((constructor)) static void begin(void)
{
    sabotage = sabotage_map(getenv("SABOTAGE"));
    unsetenv("LD_PRELOAD"); /* the services are spared */
}

static bool fails(void)
{
    if (!sabotage || !sabotage_strikes(sabotage))
        return false;
    errno = ENOMEM;
    return true;
}

void *malloc(size_t size)
{
    return fails() ? NULL : __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    return fails() ? NULL : __libc_calloc(count, size);
}

void *realloc(void *old, size_t size)
{
    return size && fails() ? NULL : __libc_realloc(old, size);
}
// NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name)

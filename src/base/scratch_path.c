#include "base/scratch_path.h"

#include "base/random.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char base[PATH_MAX];

const char *scratch_path_base(void)
{
    return *base ? base : NULL;
}

void scratch_path_set_base(const char *path)
{
    snprintf(base, sizeof base, "%s", path);
}

static void choose_base(void)
{
    const char *parent = getenv("TMPDIR");
    if (!parent || *parent != '/' || strlen(parent) > PATH_MAX / 2)
        parent = "/tmp";
    size_t length = strlen(parent);
    snprintf(base, sizeof base, "%.*s/" SCRATCH_BASE_PREFIX "%08" PRIx32,
             (int)length - (parent[length - 1] == '/'), parent, (uint32_t)random_number());
}

const char *scratch_path_choose(struct arena *arena)
{
    if (!*base)
        choose_base();
    return arena_printf(arena, "%s/%012" PRIx64, base, random_number() >> 16);
}

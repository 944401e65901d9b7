#include "base/ids.h"

#include <grp.h>
#include <stdlib.h>

bool id_parse(const char *text, id_t *id)
{
    char *end;
    unsigned long long number = strtoull(text, &end, 10);
    *id = (id_t)number;
    return *text >= '0' && *text <= '9' && !*end && number < (id_t)-1;
}

bool id_of_group(const char *name, gid_t *group)
{
    const struct group *entry = getgrnam(name);
    if (entry)
        *group = entry->gr_gid;
    return entry || id_parse(name, group);
}

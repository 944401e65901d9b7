#include "base/ids.h"

#include <grp.h>
#include <pwd.h>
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

bool id_of_user(const char *name, uid_t *user, gid_t *group)
{
    const struct passwd *entry = getpwnam(name);
    *group = entry ? entry->pw_gid : (gid_t)-1;
    if (entry)
        *user = entry->pw_uid;
    return entry || id_parse(name, user);
}

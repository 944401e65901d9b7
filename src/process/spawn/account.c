#include "process/spawn/child.h"

#include "base/ids.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FIRST_RECORD_SIZE = 1024, MOST_RECORD_SIZE = 16 << 20, FIRST_GROUP_COUNT = 32 };

/* These two return an error number, and leave `found` NULL if there is no such entry. */
static int find_user(const char *name, struct passwd *entry, struct passwd **found,
                     struct arena *arena)
{
    id_t id;
    int cause = ERANGE;
    for (size_t size = FIRST_RECORD_SIZE; cause == ERANGE && size <= MOST_RECORD_SIZE; size *= 4) {
        char *record = arena_alloc(arena, size, 1);
        if (!record)
            return ENOMEM;
        cause = id_parse(name, &id) ? getpwuid_r(id, entry, record, size, found)
                                    : getpwnam_r(name, entry, record, size, found);
    }
    return cause == ENOENT ? 0 : cause;
}

static int find_group(const char *name, struct group *entry, struct group **found,
                      struct arena *arena)
{
    int cause = ERANGE;
    for (size_t size = FIRST_RECORD_SIZE; cause == ERANGE && size <= MOST_RECORD_SIZE; size *= 4) {
        char *record = arena_alloc(arena, size, 1);
        if (!record)
            return ENOMEM;
        cause = getgrnam_r(name, entry, record, size, found);
    }
    return cause == ENOENT ? 0 : cause;
}

static bool take_group(struct account *account, const char *name, struct arena *arena,
                       struct error *error)
{
    if (id_parse(name, &account->gid))
        return true;
    struct group entry, *found = NULL;
    if ((errno = find_group(name, &entry, &found, arena)))
        return error_set_errno(error, "cannot look up group %s", name);
    if (!found)
        return error_set(error, "there is no group %s", name);
    account->gid = found->gr_gid;
    return true;
}

static void take_memberships(struct account *account, const char *name, struct arena *arena)
{
    account->group_count = FIRST_GROUP_COUNT;
    for (int room = 0; room < account->group_count;) {
        room = account->group_count;
        account->groups = arena_alloc(arena, (size_t)room, sizeof *account->groups);
        if (account->groups)
            getgrouplist(name, account->gid, account->groups, &account->group_count);
    }
}

static const char *join(struct arena *arena, const char *prefix, const char *value)
{
    char *text = arena_alloc(arena, strlen(prefix) + strlen(value) + 1, 1);
    if (text)
        stpcpy(stpcpy(text, prefix), value);
    return text;
}

static void take_variables(struct account *account, const char *name, const char *home,
                           struct arena *arena)
{
    account->variables[0] = join(arena, "HOME=", home);
    account->variables[1] = join(arena, "USER=", name);
    account->variables[2] = join(arena, "LOGNAME=", name);
}

static bool take_user(struct account *account, const char *name, bool has_group,
                      struct arena *arena, struct error *error)
{
    struct passwd entry, *found = NULL;
    if ((errno = find_user(name, &entry, &found, arena)))
        return error_set_errno(error, "cannot look up user %s", name);
    if (!found && !id_parse(name, &account->uid))
        return error_set(error, "there is no user %s", name);

    if (found)
        account->uid = found->pw_uid;
    if (!has_group) /* A bare number must not stay in our group, which may be root's. */
        account->gid = found ? found->pw_gid : account->uid;
    if (found)
        take_memberships(account, found->pw_name, arena);
    take_variables(account, found ? found->pw_name : name, found ? found->pw_dir : "/", arena);
    return !arena->failed || error_set(error, "cannot look up user %s: out of memory", name);
}

bool account_look_up(struct account *account, const char *user, const char *group,
                     struct arena *arena, struct error *error)
{
    *account = (struct account){0};
    if (!user && !group)
        return true;
    if (group && !take_group(account, group, arena, error))
        return false;
    if (user && !take_user(account, user, group, arena, error))
        return false;

    /* A plain user may name itself, although it could not set its own groups. */
    bool stays_plain_user = geteuid() != 0 && (!user || account->uid == geteuid());
    account->sets_user = user;
    account->sets_group = group || !stays_plain_user;
    account->sets_groups = !stays_plain_user;
    return true;
}

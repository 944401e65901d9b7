/* The ids that `user` and `group` stand for. A lookup may wait, so keep it off the loop. */
#ifndef PROCESS_SPAWN_ACCOUNT_H
#define PROCESS_SPAWN_ACCOUNT_H

#include "base/arena.h"
#include "base/error.h"

#include <sys/types.h>

struct account {
    bool sets_user, sets_group, sets_groups;
    uid_t uid;
    gid_t gid;
    int group_count;
    gid_t *groups;
    const char *variables[4]; /* HOME, USER and LOGNAME, or none; ends with NULL */
};

/* Either name may be NULL or a number. */
bool account_look_up(struct account *account, const char *user, const char *group,
                     struct arena *arena, struct error *error);

#endif

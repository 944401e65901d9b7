#include "scoped/identity.h"

#include "process/spawn/account.h"

#include <grp.h>
#include <unistd.h>

static bool become(const struct account *account)
{
    return setgroups((size_t)account->group_count, account->groups) == 0 &&
           setresgid(account->gid, account->gid, account->gid) == 0 &&
           setresuid(account->uid, account->uid, account->uid) == 0;
}

bool identity_assume(const char *user, struct error *error)
{
    if (!user)
        return true;
    struct arena arena = {0};
    struct account account;
    bool assumed = account_look_up(&account, user, NULL, &arena, error) &&
                   (account.uid == geteuid() || become(&account) ||
                    error_set_errno(error, "cannot become user %s", user));
    arena_free(&arena);
    return assumed;
}

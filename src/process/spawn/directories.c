#include "process/spawn/directories.h"

#include "base/safe_open.h"
#include "loop/offload.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DEFAULT_MODE = 0755, PRIVATE_MODE = 0700 };

static bool is_directory(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static bool hand_over(const struct safe_path *found, mode_t mode, const struct account *owner)
{
    int fd = openat(found->directory, found->name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool done = fchown(fd, owner->sets_user ? owner->uid : (uid_t)-1,
                       owner->sets_group ? owner->gid : (gid_t)-1) == 0 &&
                fchmod(fd, mode) == 0;
    int cause = errno;
    close(fd);
    if (!done)
        unlinkat(found->directory, found->name, AT_REMOVEDIR);
    errno = cause;
    return done;
}

static bool make_one(const char *path, mode_t mode, const struct account *owner,
                     struct error *error)
{
    struct safe_path found;
    if (is_directory(path))
        return true;
    if (!safe_find(&found, path, SAFE_ENTRY, "make the directory", error))
        return false;
    bool made = mkdirat(found.directory, found.name, PRIVATE_MODE) == 0
                    ? hand_over(&found, mode, owner)
                    : errno == EEXIST && is_directory(path); /* another member was faster */
    if (!made)
        safe_fail(&found, error);
    safe_close(&found);
    return made;
}

/* The parents stay the daemon's: other members may keep their directories there too. */
static bool make_with_parents(const struct spec_directory *directory, const struct account *owner,
                              struct error *error)
{
    char parent[PATH_MAX];
    for (const char *end = directory->path; (end = strchr(end + 1, '/')) && end[1];) {
        snprintf(parent, sizeof parent, "%.*s", (int)(end - directory->path), directory->path);
        if (!make_one(parent, DEFAULT_MODE, &(struct account){0}, error))
            return false;
    }
    return make_one(directory->path, directory->mode < 0 ? DEFAULT_MODE : (mode_t)directory->mode,
                    owner, error);
}

bool directories_make(struct spec_directories directories, const struct account *owner,
                      struct error *error)
{
    for (size_t i = 0; i < directories.count; i++)
        if (!is_directory(directories.items[i].path) &&
            !make_with_parents(&directories.items[i], owner, error))
            return false;
    return true;
}

/* It has copies, since the spec may be gone before a hung mount answers. */
struct making {
    struct offload call;
    struct arena arena;
    struct spec_directories directories;
    const char *user, *group;
    bool made;
    struct error error;
};

static void run(struct offload *call)
{
    struct making *making = CONTAINER_OF(call, struct making, call);
    struct account owner;
    making->made =
        account_look_up(&owner, making->user, making->group, &making->arena, &making->error) &&
        directories_make(making->directories, &owner, &making->error);
}

static void discard(struct offload *call)
{
    struct making *making = CONTAINER_OF(call, struct making, call);
    arena_free(&making->arena);
    free(making);
}

static bool copy_setup(struct making *making, const struct spec_process *setup)
{
    struct arena *arena = &making->arena;
    size_t count = setup->directories.count;
    struct spec_directory *items =
        arena_copy(arena, setup->directories.items, count * sizeof *items);
    for (size_t i = 0; items && i < count; i++)
        items[i].path = arena_strdup(arena, items[i].path);
    making->directories = (struct spec_directories){count, items};
    making->user = setup->user ? arena_strdup(arena, setup->user) : NULL;
    making->group = setup->group ? arena_strdup(arena, setup->group) : NULL;
    return !arena->failed;
}

bool directories_provide(struct ev_loop *loop, const struct spec_process *setup,
                         struct error *error)
{
    static struct offload_timeout timeout = {.normal = SECOND, .reduced = 20 * MILLISECOND};
    if (setup->directories.count == 0)
        return true;
    struct making *making = calloc(1, sizeof *making);
    if (!making)
        return error_set_errno(error, "cannot make its directories");
    making->call = (struct offload){.run = run, .discard = discard};
    bool made = true;
    if (!copy_setup(making, setup) || !offload_start(loop, &making->call))
        made = error_set_errno(error, "cannot make its directories");
    else if (offload_wait_adaptive(&making->call, &timeout, monotonic_now()) &&
             !(made = making->made))
        *error = making->error;
    offload_abandon(&making->call);
    return made;
}

#include "runtime/check/internal.h"

#include "base/safe_open.h"
#include "loop/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct ready_file {
    struct dir_watch *dir_watch;
    struct member *member;
    struct subscription subscription;
    bool announces, lost_directory;
    bool is_polled; /* the core awaits the lookup */
    bool was_named; /* an inotify event with the file's name does */

    struct offload lookup; /* has the fields below */
    int instance;          /* to add a watch to, or -1 */
    int number;
    bool exists;
    struct error error;
    char path[];
};

static void look_up(struct offload *call)
{
    struct ready_file *file = CONTAINER_OF(call, struct ready_file, lookup);
    const char *slash = strrchr(file->path, '/');
    file->number = -1;
    if (file->instance >= 0 && slash) {
        char directory[PATH_MAX];
        snprintf(directory, sizeof directory, "%.*s", (int)(slash + 1 - file->path), file->path);
        file->number = dir_watch_add_watch(file->instance, directory, DIR_WATCH_OF_ALL);
    }
    int fd = safe_open(file->path, SAFE_READ, O_PATH, 0, "look for", NULL, &file->error);
    file->exists = fd >= 0;
    if (!file->exists && file->error.is_unsafe_path)
        safe_abridge(file->path, &file->error);
    else if (!file->exists)
        error_set(&file->error, "%s", strerror(errno));
    descriptor_close(&fd);
}

static void on_looked_up(struct offload *call)
{
    struct ready_file *file = CONTAINER_OF(call, struct ready_file, lookup);
    /* A failure only costs speed: the polls go on, and each tries again. */
    if (file->number >= 0)
        dir_watch_subscribe(file->dir_watch, &file->subscription, file->number);
    if (file->was_named && file->exists)
        member_announced_ready(file->member);
    if (file->is_polled)
        member_probed(file->member, file->exists ? NULL : file->error.message);
    file->is_polled = file->was_named = false;
}

static void discard(struct offload *call)
{
    free(CONTAINER_OF(call, struct ready_file, lookup));
}

/* One at a time, so that a hung mount costs one thread. */
static void begin_lookup(struct ready_file *file, bool waits)
{
    if (offload_is_pending(&file->lookup))
        return;
    bool subscribes = file->announces && !file->subscription.directory;
    file->instance = subscribes ? dir_watch_open(file->dir_watch) : -1;
    if (dir_watch_offload(file->dir_watch, &file->lookup, waits))
        on_looked_up(&file->lookup);
}

static void on_change(struct subscription *subscription, uint32_t mask, const char *name)
{
    struct ready_file *file = CONTAINER_OF(subscription, struct ready_file, subscription);
    if (mask & (IN_IGNORED | IN_MOVE_SELF)) {
        file->lost_directory = true;
    } else if (strcmp(name, strrchr(file->path, '/') + 1) == 0) {
        /* Wait here: the service's exit may be the next event, and readiness must precede it. */
        if (offload_is_pending(&file->lookup) && dir_watch_wait(file->dir_watch, &file->lookup))
            on_looked_up(&file->lookup);
        file->was_named = true;
        begin_lookup(file, true);
    }
}

struct ready_file *ready_file_new(struct dir_watch *dir_watch, struct member *member,
                                  const char *path, bool announces)
{
    struct ready_file *file = malloc(sizeof *file + strlen(path) + 1);
    if (!file)
        return NULL;
    *file = (struct ready_file){
        .dir_watch = dir_watch,
        .member = member,
        .subscription.notify = on_change,
        .announces = announces,
        .lookup = {.run = look_up, .done = on_looked_up, .discard = discard},
    };
    stpcpy(file->path, path);
    if (announces)
        begin_lookup(file, true);
    return file;
}

void ready_file_free(struct ready_file *file)
{
    if (!file)
        return;
    dir_watch_unsubscribe(file->dir_watch, &file->subscription);
    offload_abandon(&file->lookup);
}

bool ready_file_is_at(const struct ready_file *file, const char *path)
{
    return strcmp(file->path, path) == 0;
}

void ready_file_poll(struct ready_file *file)
{
    if (file->lost_directory)
        dir_watch_unsubscribe(file->dir_watch, &file->subscription);
    file->lost_directory = false;
    file->is_polled = true;
    begin_lookup(file, false);
}

void ready_file_cancel_poll(struct ready_file *file)
{
    if (file)
        file->is_polled = false;
}

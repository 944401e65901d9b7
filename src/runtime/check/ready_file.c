#include "runtime/check/ready_file.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct ready_file {
    struct changes *changes;
    struct member *member;
    struct subscription subscription;
    bool lost_directory;
    char path[];
};

static const char *inspect(const struct ready_file *file)
{
    return access(file->path, F_OK) == 0 ? NULL : strerror(errno);
}

static void on_change(struct subscription *subscription, uint32_t mask, const char *name)
{
    struct ready_file *file = CONTAINER_OF(subscription, struct ready_file, subscription);
    if (mask & (IN_IGNORED | IN_MOVE_SELF))
        file->lost_directory = true;
    else if (strcmp(name, strrchr(file->path, '/') + 1) == 0 && !inspect(file))
        member_announced_ready(file->member);
}

/* A failure only costs speed: the polls go on, and each tries again. */
static void subscribe(struct ready_file *file)
{
    if (file->lost_directory)
        changes_unsubscribe(file->changes, &file->subscription);
    file->lost_directory = false;
    const char *slash = strrchr(file->path, '/');
    if (file->subscription.directory || !slash)
        return;
    char directory[PATH_MAX];
    snprintf(directory, sizeof directory, "%.*s", (int)(slash + 1 - file->path), file->path);
    changes_subscribe(file->changes, &file->subscription, directory, CHANGES_OF_ALL);
}

struct ready_file *ready_file_new(struct changes *changes, struct member *member)
{
    const char *path = member->spec->checks->ready.path;
    struct ready_file *file = malloc(sizeof *file + strlen(path) + 1);
    if (!file)
        return NULL;
    *file =
        (struct ready_file){.changes = changes, .member = member, .subscription.notify = on_change};
    stpcpy(file->path, path);
    subscribe(file);
    return file;
}

void ready_file_free(struct ready_file *file)
{
    if (file)
        changes_unsubscribe(file->changes, &file->subscription);
    free(file);
}

bool ready_file_is_at(const struct ready_file *file, const char *path)
{
    return strcmp(file->path, path) == 0;
}

const char *ready_file_poll(struct ready_file *file)
{
    subscribe(file);
    return inspect(file);
}

#include "runtime/trigger/lookouts.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum lookout_kind {
    LOOKOUT_TREE,     /* on the directory `path`, for all its names */
    LOOKOUT_NAME,     /* on the directory above `path`, for the last name */
    LOOKOUT_APPROACH, /* the same, where `path` is missing on the way to what is watched */
};

struct lookout {
    struct subscription subscription;
    struct list link;
    struct lookouts *all;
    enum lookout_kind kind;
    char path[];
};

static void on_change(struct subscription *subscription, uint32_t mask, const char *name);

/* What has vanished or is closed to us is passed over; running out of something is not. */
static bool is_exhaustion(int failure)
{
    return failure == ENOSPC || failure == ENOMEM || failure == EMFILE || failure == ENFILE;
}

static bool join(char path[PATH_MAX], const char *directory, const char *name)
{
    return snprintf(path, PATH_MAX, "%s/%s", directory, name) < PATH_MAX;
}

static const char *last_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool post(struct lookouts *all, enum lookout_kind kind, const char *path, uint32_t mask)
{
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%.*s.", (int)(last_name(path) - path), path);
    struct lookout *lookout = malloc(sizeof *lookout + strlen(path) + 1);
    if (!lookout)
        return false;
    *lookout = (struct lookout){.subscription.notify = on_change, .all = all, .kind = kind};
    stpcpy(lookout->path, path);
    if (!changes_subscribe(all->changes, &lookout->subscription,
                           kind == LOOKOUT_TREE ? path : above, mask)) {
        int failure = errno;
        free(lookout);
        errno = failure;
        return false;
    }
    list_append(&all->posted, &lookout->link);
    return true;
}

static bool post_on_subdirectories(struct lookouts *all, const char *directory)
{
    DIR *entries = opendir(directory);
    if (!entries)
        return !is_exhaustion(errno);
    int failure = 0;
    for (const struct dirent *entry; !is_exhaustion(failure) && (entry = readdir(entries));) {
        char path[PATH_MAX];
        if ((entry->d_type == DT_DIR || entry->d_type == DT_UNKNOWN) &&
            strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0 &&
            join(path, directory, entry->d_name) &&
            !post(all, LOOKOUT_TREE, path, CHANGES_OF_ALL | IN_DONT_FOLLOW))
            failure = errno;
    }
    closedir(entries);
    errno = failure;
    return !is_exhaustion(failure);
}

/* The end of the list is the queue of directories to read, so any depth takes one descriptor. */
static bool post_on_tree(struct lookouts *all, const char *top, uint32_t flags)
{
    if (!post(all, LOOKOUT_TREE, top, CHANGES_OF_ALL | flags))
        return false;
    for (struct list *link = all->posted.previous; link != &all->posted; link = link->next)
        if (!post_on_subdirectories(all, CONTAINER_OF(link, struct lookout, link)->path))
            return false;
    return true;
}

/* Goes up to the nearest directory that exists. */
static bool post_on_name(struct lookouts *all, const char *path, uint32_t mask)
{
    char nearer[PATH_MAX];
    snprintf(nearer, sizeof nearer, "%s", path);
    for (enum lookout_kind kind = LOOKOUT_NAME;; kind = LOOKOUT_APPROACH, mask = CHANGES_OF_NAMES) {
        if (post(all, kind, nearer, mask))
            return true;
        char *slash = strrchr(nearer, '/');
        if ((errno != ENOENT && errno != ENOTDIR) || !slash)
            return false;
        *slash = '\0';
    }
}

/* A deployment may turn a link anywhere along the path to a new release. */
static bool post_on_links_above(struct lookouts *all, const char *path)
{
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%s", path);
    for (char *slash; (slash = strrchr(above, '/')) && slash != above;) {
        *slash = '\0';
        struct stat status;
        if (lstat(above, &status) == 0 && S_ISLNK(status.st_mode) &&
            !post(all, LOOKOUT_NAME, above, CHANGES_OF_NAMES) && is_exhaustion(errno))
            return false;
    }
    return true;
}

static bool post_on_path(struct lookouts *all, const char *path)
{
    if (!post_on_links_above(all, path))
        return false;
    struct stat status;
    bool exists = stat(path, &status) == 0;
    all->found += exists;
    if (exists && S_ISDIR(status.st_mode))
        return (post_on_name(all, path, CHANGES_OF_NAMES) || !is_exhaustion(errno)) &&
               post_on_tree(all, path, 0);

    char target[PATH_MAX];
    bool is_link = realpath(path, target) && strcmp(target, path) != 0;
    return post_on_name(all, path, CHANGES_OF_ALL) &&
           (!is_link || post_on_name(all, target, CHANGES_OF_ALL));
}

static void report_in_tree(const struct lookout *lookout, uint32_t mask, const char *name)
{
    struct lookouts *all = lookout->all;
    char path[PATH_MAX];
    if (join(path, lookout->path, name) && mask & IN_ISDIR && mask & (IN_CREATE | IN_MOVED_TO) &&
        !post_on_tree(all, path, IN_DONT_FOLLOW))
        all->outdated = true;
    all->report(all, path);
}

static void on_change(struct subscription *subscription, uint32_t mask, const char *name)
{
    const struct lookout *lookout = CONTAINER_OF(subscription, struct lookout, subscription);
    struct lookouts *all = lookout->all;
    if (*name && lookout->kind == LOOKOUT_TREE) {
        report_in_tree(lookout, mask, name);
    } else if (*name ? strcmp(name, last_name(lookout->path)) == 0 : !(mask & IN_ATTRIB)) {
        all->outdated |= !(mask & (IN_MODIFY | IN_ATTRIB));
        all->report(all, lookout->kind == LOOKOUT_APPROACH ? NULL : lookout->path);
    }
}

void lookouts_init(struct lookouts *lookouts, struct changes *changes,
                   void (*report)(struct lookouts *lookouts, const char *path))
{
    *lookouts = (struct lookouts){.changes = changes, .report = report};
    list_init(&lookouts->posted);
}

static void withdraw_before(struct lookouts *all, const struct list *end)
{
    LIST_EACH_SAFE (link, &all->posted) {
        if (link == end)
            break;
        struct lookout *lookout = CONTAINER_OF(link, struct lookout, link);
        changes_unsubscribe(all->changes, &lookout->subscription);
        list_remove(link);
        free(lookout);
    }
}

bool lookouts_survey(struct lookouts *lookouts, spec_words paths, struct error *error)
{
    const struct list *last_old = lookouts->posted.previous;
    lookouts->outdated = false;
    lookouts->found = 0;
    bool complete = true;
    for (; paths && *paths; paths++)
        if (!post_on_path(lookouts, *paths))
            complete = error_set(error, "cannot watch %s: %s", *paths,
                                 errno == ENOSPC ? "fs.inotify.max_user_watches is too low"
                                                 : strerror(errno));
    /* The old ones go last, so that no change falls between. */
    withdraw_before(lookouts, last_old->next);
    return complete;
}

void lookouts_withdraw(struct lookouts *lookouts)
{
    withdraw_before(lookouts, NULL);
}

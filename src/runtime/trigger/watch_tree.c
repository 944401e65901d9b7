#include "runtime/trigger/watch_tree.h"

#include "base/safe_open.h"
#include "loop/descriptor.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define SURVEY_DELAY (50 * MILLISECOND)
#define SURVEY_OVERDUE (5 * SECOND)

enum lookout_kind {
    LOOKOUT_TREE,     /* on the directory `path`, for all its names */
    LOOKOUT_NAME,     /* on the directory above `path`, for the last name */
    LOOKOUT_APPROACH, /* the same, where `path` is missing on the way to what is watched */
};

struct lookout {
    struct subscription subscription;
    struct list link;
    int number; /* of its directory */
    enum lookout_kind kind;
    char path[];
};

/* All that the thread touches. */
struct survey {
    struct offload call;
    struct watch_tree *all; /* for the loop only */
    struct buffer paths;    /* each ends with a NUL */
    int instance, found;
    struct list posted; /* not yet subscribed */
    bool is_complete;
    struct error error;
};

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

static bool post(struct survey *survey, enum lookout_kind kind, const char *path, uint32_t mask)
{
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%.*s.", (int)(last_name(path) - path), path);
    struct lookout *lookout = malloc(sizeof *lookout + strlen(path) + 1);
    if (!lookout)
        return false;
    *lookout = (struct lookout){.kind = kind};
    stpcpy(lookout->path, path);
    lookout->number =
        dir_watch_add_watch(survey->instance, kind == LOOKOUT_TREE ? path : above, mask);
    if (lookout->number < 0) {
        int failure = errno;
        free(lookout);
        errno = failure;
        return false;
    }
    list_append(&survey->posted, &lookout->link);
    return true;
}

static bool post_on_subdirectories(struct survey *survey, const char *directory)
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
            !post(survey, LOOKOUT_TREE, path, DIR_WATCH_OF_ALL | IN_DONT_FOLLOW))
            failure = errno;
    }
    closedir(entries);
    errno = failure;
    return !is_exhaustion(failure);
}

/* The end of the list is the queue of directories to read, so any depth takes one descriptor. */
static bool post_on_tree(struct survey *survey, const char *top)
{
    if (!post(survey, LOOKOUT_TREE, top, DIR_WATCH_OF_ALL))
        return false;
    for (struct list *link = survey->posted.previous; link != &survey->posted; link = link->next)
        if (!post_on_subdirectories(survey, CONTAINER_OF(link, struct lookout, link)->path))
            return false;
    return true;
}

/* Goes up to the nearest directory that exists. */
static bool post_on_name(struct survey *survey, const char *path, uint32_t mask)
{
    char nearer[PATH_MAX];
    snprintf(nearer, sizeof nearer, "%s", path);
    for (enum lookout_kind kind = LOOKOUT_NAME;;
         kind = LOOKOUT_APPROACH, mask = DIR_WATCH_OF_NAMES) {
        if (post(survey, kind, nearer, mask))
            return true;
        char *slash = strrchr(nearer, '/');
        if ((errno != ENOENT && errno != ENOTDIR) || !slash)
            return false;
        *slash = '\0';
    }
}

/* A deployment may turn a link anywhere along the path to a new release. */
static bool post_on_links_above(struct survey *survey, const char *path)
{
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%s", path);
    for (char *slash; (slash = strrchr(above, '/')) && slash != above;) {
        *slash = '\0';
        struct stat status;
        if (lstat(above, &status) == 0 && S_ISLNK(status.st_mode) &&
            !post(survey, LOOKOUT_NAME, above, DIR_WATCH_OF_NAMES) && is_exhaustion(errno))
            return false;
    }
    return true;
}

/* Its real path, unless a link was turned after the guard had passed `file`. */
static bool find_target(const char *path, const struct stat *file, char target[PATH_MAX])
{
    struct stat found;
    return realpath(path, target) && strcmp(target, path) != 0 && lstat(target, &found) == 0 &&
           found.st_dev == file->st_dev && found.st_ino == file->st_ino;
}

static bool post_on_path(struct survey *survey, const char *path, struct error *refusal)
{
    if (!post_on_links_above(survey, path))
        return false;
    struct stat status;
    int fd = safe_open(path, SAFE_READ, O_PATH, 0, "watch", NULL, refusal);
    bool exists = fd >= 0 && fstat(fd, &status) == 0;
    descriptor_close(&fd);
    if (!exists && is_exhaustion(errno))
        return false;
    if (refusal->is_unsafe_path) {
        post_on_name(survey, path, DIR_WATCH_OF_NAMES); /* to see the link put right */
        return false;
    }
    survey->found += exists;
    if (exists && S_ISDIR(status.st_mode))
        return (post_on_name(survey, path, DIR_WATCH_OF_NAMES) || !is_exhaustion(errno)) &&
               post_on_tree(survey, path);

    char target[PATH_MAX];
    bool is_link = exists && find_target(path, &status, target);
    return post_on_name(survey, path, DIR_WATCH_OF_ALL) &&
           (!is_link || post_on_name(survey, target, DIR_WATCH_OF_ALL));
}

static void run_survey(struct offload *call)
{
    struct survey *survey = CONTAINER_OF(call, struct survey, call);
    survey->found = 0;
    survey->is_complete = true;
    for (const char *path = buffer_text(&survey->paths); *path; path += strlen(path) + 1) {
        struct error refusal = {0};
        if (post_on_path(survey, path, &refusal))
            continue;
        survey->is_complete = false;
        if (refusal.is_unsafe_path)
            survey->error = refusal;
        else
            error_set(&survey->error, "cannot watch %s: %s", path,
                      errno == ENOSPC ? "fs.inotify.max_user_watches is too low" : strerror(errno));
    }
}

static void discard_survey(struct offload *call)
{
    struct survey *survey = CONTAINER_OF(call, struct survey, call);
    LIST_EACH_SAFE (link, &survey->posted)
        free(CONTAINER_OF(link, struct lookout, link));
    buffer_free(&survey->paths);
    free(survey);
}

static void set_timer(struct watch_tree *all, usec_t span)
{
    ev_timer_stop(all->dir_watch->loop, &all->timer);
    ev_now_update(all->dir_watch->loop);
    ev_timer_set(&all->timer, (double)span / SECOND, 0);
    ev_timer_start(all->dir_watch->loop, &all->timer);
}

static void note_outdated(struct watch_tree *all)
{
    if (!watch_tree_are_surveying(all))
        set_timer(all, SURVEY_DELAY);
    all->outdated = true;
}

static void on_change(struct subscription *subscription, uint32_t mask, const char *name)
{
    const struct lookout *lookout = CONTAINER_OF(subscription, struct lookout, subscription);
    struct watch_tree *all = subscription->owner;
    if (*name && lookout->kind == LOOKOUT_TREE) {
        char path[PATH_MAX];
        if (join(path, lookout->path, name) && mask & IN_ISDIR && mask & (IN_CREATE | IN_MOVED_TO))
            note_outdated(all);
        all->report(all, path);
    } else if (*name ? strcmp(name, last_name(lookout->path)) == 0 : !(mask & IN_ATTRIB)) {
        if (!(mask & (IN_MODIFY | IN_ATTRIB)))
            note_outdated(all);
        /* IN_IGNORED alone: the last other subscriber left between our survey and its end. */
        if (lookout->kind != LOOKOUT_APPROACH && !(mask & IN_IGNORED))
            all->report(all, lookout->path);
    }
}

static void withdraw_before(struct watch_tree *all, const struct list *end)
{
    LIST_EACH_SAFE (link, &all->posted) {
        if (link == end)
            break;
        struct lookout *lookout = CONTAINER_OF(link, struct lookout, link);
        dir_watch_unsubscribe(all->dir_watch, &lookout->subscription);
        list_remove(link);
        free(lookout);
    }
}

static bool adopt_survey(struct watch_tree *all)
{
    struct survey *survey = all->survey;
    const struct list *last_old = all->posted.previous;
    LIST_EACH_SAFE (link, &survey->posted) {
        struct lookout *lookout = CONTAINER_OF(link, struct lookout, link);
        list_remove(link);
        list_append(&all->posted, link);
        lookout->subscription = (struct subscription){.owner = all, .notify = on_change};
        if (!dir_watch_subscribe(all->dir_watch, &lookout->subscription, lookout->number))
            survey->is_complete = error_set_errno(&survey->error, "cannot watch %s", lookout->path);
    }
    /* The old ones go last, so that no change falls between. */
    withdraw_before(all, last_old->next);
    ev_timer_stop(all->dir_watch->loop, &all->timer);
    if (all->outdated)
        set_timer(all, SURVEY_DELAY);
    dir_watch_replay(all->dir_watch, &all->recording, all);
    if (all->found >= 0 && all->found != survey->found)
        all->report(all, "");
    all->found = survey->found;
    return survey->is_complete;
}

static void on_surveyed(struct offload *call)
{
    struct survey *survey = CONTAINER_OF(call, struct survey, call);
    if (!adopt_survey(survey->all))
        survey->all->fail(survey->all, survey->error.message);
}

/* True if it is over already. */
static bool begin_survey(struct watch_tree *all, bool waits)
{
    all->outdated = false;
    set_timer(all, SURVEY_OVERDUE);
    dir_watch_record(all->dir_watch, &all->recording);
    return dir_watch_offload(all->dir_watch, &all->survey->call, waits);
}

static void on_timer(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    struct watch_tree *all = CONTAINER_OF(timer, struct watch_tree, timer);
    if (offload_is_pending(&all->survey->call))
        all->fail(all, "is still waiting for the file system to list what it watches");
    else if (begin_survey(all, false))
        on_surveyed(&all->survey->call);
}

bool watch_tree_post(struct watch_tree *watch_tree, spec_words paths, struct error *error)
{
    list_init(&watch_tree->posted);
    list_init(&watch_tree->recording.link);
    ev_init(&watch_tree->timer, on_timer);
    watch_tree->found = -1;
    int instance = dir_watch_open(watch_tree->dir_watch);
    struct survey *survey = watch_tree->survey = instance < 0 ? NULL : malloc(sizeof *survey);
    if (!survey)
        return error_set_errno(error, "cannot watch %s", *paths);
    *survey = (struct survey){
        .call = {.run = run_survey, .done = on_surveyed, .discard = discard_survey},
        .all = watch_tree,
        .instance = instance,
    };
    list_init(&survey->posted);
    for (spec_words path = paths; *path; path++)
        buffer_add(&survey->paths, *path, strlen(*path) + 1);
    if (survey->paths.failed)
        return error_set_errno(error, "cannot watch %s", *paths);
    if (!begin_survey(watch_tree, true) || adopt_survey(watch_tree))
        return true;
    *error = survey->error;
    return false;
}

bool watch_tree_are_surveying(const struct watch_tree *watch_tree)
{
    return watch_tree->outdated || offload_is_pending(&watch_tree->survey->call);
}

void watch_tree_withdraw(struct watch_tree *watch_tree)
{
    ev_timer_stop(watch_tree->dir_watch->loop, &watch_tree->timer);
    dir_watch_replay(watch_tree->dir_watch, &watch_tree->recording, NULL);
    if (watch_tree->survey)
        offload_abandon(&watch_tree->survey->call);
    withdraw_before(watch_tree, NULL);
}

#include "runtime/trigger/internal.h"

#include "base/safe_open.h"
#include "base/text.h"
#include "loop/descriptor.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SCAN_DELAY (50 * MILLISECOND)
#define SCAN_OVERDUE (5 * SECOND)

enum { MOST_LINKS = 40 }; /* in one path, as in the kernel */

enum watched_kind {
    WATCHED_TREE,     /* on the directory `path`, for all its names */
    WATCHED_NAME,     /* on the directory above `path`, for the last name */
    WATCHED_ANCESTOR, /* the same, where `path` is missing on the way to what is watched */
    WATCHED_FILE,     /* on the file `path` */
};

struct watched_path {
    struct subscription subscription;
    struct list link;
    int number; /* of its directory */
    enum watched_kind kind;
    char path[];
};

/* All that the thread touches. */
struct scan {
    struct offload call;
    struct watch_tree *tree; /* for the loop only */
    struct buffer paths;     /* each ends with a NUL */
    int instance, found;
    struct list watches; /* not yet subscribed */
    bool is_complete;
    struct error error;
};

/* A missing or unreadable directory is skipped; running out of a resource is an error. */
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

static bool keep_watch(struct scan *scan, enum watched_kind kind, const char *path, int number)
{
    struct watched_path *watched = number < 0 ? NULL : malloc(sizeof *watched + strlen(path) + 1);
    if (!watched)
        return false;
    *watched = (struct watched_path){.kind = kind, .number = number};
    stpcpy(watched->path, path);
    list_append(&scan->watches, &watched->link);
    return true;
}

static bool add_watch(struct scan *scan, enum watched_kind kind, const char *path, uint32_t mask)
{
    char above[PATH_MAX];
    snprintf(above, sizeof above, "%.*s.", (int)(last_name(path) - path), path);
    return keep_watch(
        scan, kind, path,
        dir_watch_add_watch(scan->instance, kind == WATCHED_TREE ? path : above, mask));
}

/* Passes over what is no regular file. */
static bool watch_file(struct scan *scan, const char *path)
{
    struct error ignored;
    struct stat status;
    int fd = safe_open(path, SAFE_READ, O_PATH, 0, "watch", NULL, &ignored);
    bool failed = fd < 0 || (fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
                             !keep_watch(scan, WATCHED_FILE, path,
                                         dir_watch_add_file(scan->instance, path, fd)));
    descriptor_close(&fd);
    return !failed || !is_exhaustion(errno);
}

static bool watch_mounted_files(struct scan *scan, const char *top)
{
    char real[PATH_MAX], path[PATH_MAX], line[2 * PATH_MAX];
    FILE *mounts = realpath(top, real) ? setmntent("/proc/self/mounts", "re") : NULL;
    if (!mounts)
        return true;
    bool good = true;
    for (struct mntent mount; good && getmntent_r(mounts, &mount, line, sizeof line);) {
        const char *below = text_after(mount.mnt_dir, real);
        if (below && *below == '/' && join(path, top, below + 1))
            good = watch_file(scan, path);
    }
    int failure = errno;
    endmntent(mounts);
    errno = failure;
    return good;
}

static bool watch_subdirectories(struct scan *scan, const char *directory)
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
            !add_watch(scan, WATCHED_TREE, path, DIR_WATCH_OF_ALL | IN_DONT_FOLLOW))
            failure = errno;
    }
    closedir(entries);
    errno = failure;
    return !is_exhaustion(failure);
}

/* The end of the list is the queue of directories to read, so any depth takes one descriptor. */
static bool watch_tree(struct scan *scan, const char *top)
{
    if (!add_watch(scan, WATCHED_TREE, top, DIR_WATCH_OF_ALL))
        return false;
    for (struct list *link = scan->watches.previous; link != &scan->watches; link = link->next)
        if (!watch_subdirectories(scan, CONTAINER_OF(link, struct watched_path, link)->path))
            return false;
    return watch_mounted_files(scan, top);
}

/* Goes up to the nearest directory that exists. */
static bool watch_name(struct scan *scan, const char *path, uint32_t mask)
{
    char nearer[PATH_MAX];
    snprintf(nearer, sizeof nearer, "%s", path);
    for (enum watched_kind kind = WATCHED_NAME;;
         kind = WATCHED_ANCESTOR, mask = DIR_WATCH_OF_NAMES) {
        if (add_watch(scan, kind, nearer, mask))
            return true;
        char *slash = strrchr(nearer, '/');
        if ((errno != ENOENT && errno != ENOTDIR) || !slash)
            return false;
        *slash = '\0';
    }
}

/* A deployment may turn any link on the way to a new release, also one within another's target.
 * So the path is resolved from the left, one link at a time. */
static bool watch_links(struct scan *scan, const char *path)
{
    char whole[PATH_MAX], link[PATH_MAX], target[PATH_MAX], next[PATH_MAX];
    snprintf(whole, sizeof whole, "%s", path);
    for (size_t end = 0, links = 0; whole[end] && links < MOST_LINKS;) {
        end += 1 + strcspn(whole + end + 1, "/");
        snprintf(link, sizeof link, "%.*s", (int)end, whole);
        ssize_t length = readlink(link, target, sizeof target - 1);
        if (length < 0)
            continue;
        target[length] = '\0';
        if (!add_watch(scan, WATCHED_NAME, link, DIR_WATCH_OF_NAMES) && is_exhaustion(errno))
            return false;
        int kept = *target == '/' ? 0 : (int)(last_name(link) - link);
        if (snprintf(next, sizeof next, "%.*s%s%s", kept, link, target, whole + end) >= PATH_MAX)
            break;
        stpcpy(whole, next);
        end = kept ? (size_t)kept - 1 : 0;
        links++;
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

static bool watch_path(struct scan *scan, const char *path, struct error *refusal)
{
    if (!watch_links(scan, path))
        return false;
    struct stat status;
    int fd = safe_open(path, SAFE_READ, O_PATH, 0, "watch", NULL, refusal);
    bool exists = fd >= 0 && fstat(fd, &status) == 0;
    descriptor_close(&fd);
    if (!exists && is_exhaustion(errno))
        return false;
    if (refusal->is_unsafe_path) {
        watch_name(scan, path, DIR_WATCH_OF_NAMES); /* to see the link put right */
        return false;
    }
    scan->found += exists;
    if (exists && S_ISDIR(status.st_mode))
        return (watch_name(scan, path, DIR_WATCH_OF_NAMES) || !is_exhaustion(errno)) &&
               watch_tree(scan, path);

    char target[PATH_MAX];
    bool is_link = exists && find_target(path, &status, target);
    return watch_name(scan, path, DIR_WATCH_OF_ALL) && watch_file(scan, path) &&
           (!is_link || watch_name(scan, target, DIR_WATCH_OF_ALL));
}

static void run_scan(struct offload *call)
{
    struct scan *scan = CONTAINER_OF(call, struct scan, call);
    scan->found = 0;
    scan->is_complete = true;
    for (const char *path = buffer_text(&scan->paths); *path; path += strlen(path) + 1) {
        struct error refusal = {0};
        if (watch_path(scan, path, &refusal))
            continue;
        scan->is_complete = false;
        if (refusal.is_unsafe_path)
            scan->error = refusal;
        else
            error_set(&scan->error, "cannot watch %s: %s", path,
                      errno == ENOSPC ? "fs.inotify.max_user_watches is too low" : strerror(errno));
    }
}

static void discard_scan(struct offload *call)
{
    struct scan *scan = CONTAINER_OF(call, struct scan, call);
    LIST_EACH_SAFE (link, &scan->watches)
        free(CONTAINER_OF(link, struct watched_path, link));
    buffer_free(&scan->paths);
    free(scan);
}

static void set_timer(struct watch_tree *tree, usec_t span)
{
    ev_timer_stop(tree->dir_watch->loop, &tree->timer);
    ev_now_update(tree->dir_watch->loop);
    ev_timer_set(&tree->timer, (double)span / SECOND, 0);
    ev_timer_start(tree->dir_watch->loop, &tree->timer);
}

static void note_outdated(struct watch_tree *tree)
{
    if (!watch_tree_is_scanning(tree))
        set_timer(tree, SCAN_DELAY);
    tree->outdated = true;
}

static void on_change(struct subscription *subscription, uint32_t mask, const char *name)
{
    const struct watched_path *watched =
        CONTAINER_OF(subscription, struct watched_path, subscription);
    struct watch_tree *tree = subscription->owner;
    if (*name && watched->kind == WATCHED_TREE) {
        char path[PATH_MAX];
        if (join(path, watched->path, name) && mask & IN_ISDIR && mask & (IN_CREATE | IN_MOVED_TO))
            note_outdated(tree);
        tree->report(tree, path);
    } else if (*name ? strcmp(name, last_name(watched->path)) == 0 : !(mask & IN_ATTRIB)) {
        if (!(mask & (IN_MODIFY | IN_ATTRIB)))
            note_outdated(tree);
        /* IN_IGNORED alone: the last other subscriber left between our scan and its end. */
        if (watched->kind != WATCHED_ANCESTOR && !(mask & IN_IGNORED))
            tree->report(tree, watched->path);
    }
}

static void remove_watches_before(struct watch_tree *tree, const struct list *end)
{
    LIST_EACH_SAFE (link, &tree->watches) {
        if (link == end)
            break;
        struct watched_path *watched = CONTAINER_OF(link, struct watched_path, link);
        dir_watch_unsubscribe(tree->dir_watch, &watched->subscription);
        list_remove(link);
        free(watched);
    }
}

static bool adopt_scan(struct watch_tree *tree)
{
    struct scan *scan = tree->scan;
    const struct list *last_old = tree->watches.previous;
    LIST_EACH_SAFE (link, &scan->watches) {
        struct watched_path *watched = CONTAINER_OF(link, struct watched_path, link);
        list_remove(link);
        list_append(&tree->watches, link);
        watched->subscription = (struct subscription){.owner = tree, .notify = on_change};
        if (!dir_watch_subscribe(tree->dir_watch, &watched->subscription, watched->number))
            scan->is_complete = error_set_errno(&scan->error, "cannot watch %s", watched->path);
    }
    /* The old watches are removed last, so that no change falls between. */
    remove_watches_before(tree, last_old->next);
    ev_timer_stop(tree->dir_watch->loop, &tree->timer);
    if (tree->outdated)
        set_timer(tree, SCAN_DELAY);
    dir_watch_replay(tree->dir_watch, &tree->recording, tree);
    if (tree->found >= 0 && tree->found != scan->found)
        tree->report(tree, "");
    tree->found = scan->found;
    return scan->is_complete;
}

static void on_scanned(struct offload *call)
{
    struct scan *scan = CONTAINER_OF(call, struct scan, call);
    if (!adopt_scan(scan->tree))
        scan->tree->fail(scan->tree, scan->error.message);
}

/* True if the scan has finished already. */
static bool begin_scan(struct watch_tree *tree, bool waits)
{
    tree->outdated = false;
    set_timer(tree, SCAN_OVERDUE);
    dir_watch_record(tree->dir_watch, &tree->recording);
    return dir_watch_offload(tree->dir_watch, &tree->scan->call, waits);
}

static void on_timer(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    struct watch_tree *tree = CONTAINER_OF(timer, struct watch_tree, timer);
    if (offload_is_pending(&tree->scan->call))
        tree->fail(tree, "is still waiting for the file system to list what it watches");
    else if (begin_scan(tree, false))
        on_scanned(&tree->scan->call);
}

bool watch_tree_start(struct watch_tree *watch_tree, spec_words paths, struct error *error)
{
    list_init(&watch_tree->watches);
    list_init(&watch_tree->recording.link);
    ev_init(&watch_tree->timer, on_timer);
    watch_tree->found = -1;
    int instance = dir_watch_open(watch_tree->dir_watch);
    struct scan *scan = watch_tree->scan = instance < 0 ? NULL : malloc(sizeof *scan);
    if (!scan)
        return error_set_errno(error, "cannot watch %s", *paths);
    *scan = (struct scan){
        .call = {.run = run_scan, .done = on_scanned, .discard = discard_scan},
        .tree = watch_tree,
        .instance = instance,
    };
    list_init(&scan->watches);
    for (spec_words path = paths; *path; path++)
        buffer_add(&scan->paths, *path, strlen(*path) + 1);
    if (scan->paths.failed)
        return error_set_errno(error, "cannot watch %s", *paths);
    if (!begin_scan(watch_tree, true) || adopt_scan(watch_tree))
        return true;
    *error = scan->error;
    return false;
}

bool watch_tree_is_scanning(const struct watch_tree *watch_tree)
{
    return watch_tree->outdated || offload_is_pending(&watch_tree->scan->call);
}

void watch_tree_stop(struct watch_tree *watch_tree)
{
    ev_timer_stop(watch_tree->dir_watch->loop, &watch_tree->timer);
    dir_watch_replay(watch_tree->dir_watch, &watch_tree->recording, NULL);
    if (watch_tree->scan)
        offload_abandon(&watch_tree->scan->call);
    remove_watches_before(watch_tree, NULL);
}

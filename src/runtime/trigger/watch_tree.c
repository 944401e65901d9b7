#include "runtime/trigger/internal.h"

#include "base/file.h"
#include "base/safe_open.h"
#include "base/text.h"
#include "loop/descriptor.h"
#include "spec/watch_pattern.h"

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
    struct watched_path *parent; /* within a tree */
    bool is_new;                 /* it may have been filled before it was watched */
    bool held_match;             /* something in or below it has counted */
    char path[];
};

/* All that the thread touches. */
struct scan {
    struct offload call;
    struct watch_tree *tree; /* for the loop only */
    struct arena arena;
    spec_words patterns, ignored; /* never changed, so the loop reads them too */
    struct buffer appeared;
    char new_match[PATH_MAX]; /* one in a directory that has appeared, or empty */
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

static enum watch_match match(const struct scan *scan, const char *path)
{
    return watch_pattern_match(scan->patterns, scan->ignored, path);
}

static void note_match(struct watched_path *directory)
{
    for (; directory && !directory->held_match; directory = directory->parent)
        directory->held_match = true;
}

static bool has_appeared(const struct scan *scan, const char *path)
{
    for (const char *each = buffer_text(&scan->appeared); *each; each += strlen(each) + 1)
        if (strcmp(each, path) == 0)
            return true;
    return scan->appeared.failed;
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
        if (below && *below == '/' && join(path, top, below + 1) &&
            match(scan, path) == WATCH_MATCH_WHOLE)
            good = watch_file(scan, path);
    }
    int failure = errno;
    endmntent(mounts);
    errno = failure;
    return good;
}

/* False, with errno, for a directory that cannot be watched. */
static bool watch_entry(struct scan *scan, struct watched_path *directory,
                        const struct dirent *entry)
{
    char path[PATH_MAX];
    bool may_be_directory = entry->d_type == DT_DIR || entry->d_type == DT_UNKNOWN;
    if ((!may_be_directory && directory->held_match && (!directory->is_new || *scan->new_match)) ||
        strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0 ||
        !join(path, directory->path, entry->d_name))
        return true;
    enum watch_match found = match(scan, path);
    if (found == WATCH_MATCH_WHOLE)
        note_match(directory);
    if (found == WATCH_MATCH_WHOLE && directory->is_new)
        stpcpy(scan->new_match, path);
    if (!may_be_directory || found == WATCH_MATCH_NONE)
        return true;
    if (!add_watch(scan, WATCHED_TREE, path, DIR_WATCH_OF_ALL | IN_DONT_FOLLOW))
        return false;
    struct watched_path *added = CONTAINER_OF(scan->watches.previous, struct watched_path, link);
    added->parent = directory;
    added->is_new = directory->is_new || has_appeared(scan, path);
    return true;
}

static bool watch_subdirectories(struct scan *scan, struct watched_path *directory)
{
    DIR *entries = opendir(directory->path);
    if (!entries)
        return !is_exhaustion(errno);
    int failure = 0;
    for (const struct dirent *entry; !is_exhaustion(failure) && (entry = readdir(entries));)
        if (!watch_entry(scan, directory, entry))
            failure = errno;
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
        if (!watch_subdirectories(scan, CONTAINER_OF(link, struct watched_path, link)))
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
    return realpath(path, target) && strcmp(target, path) != 0 &&
           file_is_at(AT_FDCWD, target, file);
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

/* What precedes the first name with a wildcard, unless a file has that very name, as [id].js may.
 */
static void find_fixed_part(const char *pattern, char path[PATH_MAX])
{
    struct stat status;
    for (const char *at = pattern; (at = strpbrk(at, "*?["));) {
        at += strcspn(at, "/");
        snprintf(path, PATH_MAX, "%.*s", (int)(at - pattern), pattern);
        if (lstat(path, &status) != 0) {
            char *slash = strrchr(path, '/');
            slash[slash == path] = '\0';
            return;
        }
    }
    snprintf(path, PATH_MAX, "%s", pattern);
}

static void run_scan(struct offload *call)
{
    struct scan *scan = CONTAINER_OF(call, struct scan, call);
    scan->found = 0;
    scan->is_complete = true;
    *scan->new_match = '\0';
    for (spec_words pattern = scan->patterns; *pattern; pattern++) {
        struct error refusal = {0};
        char path[PATH_MAX];
        find_fixed_part(*pattern, path);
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
    arena_free(&scan->arena);
    buffer_free(&scan->appeared);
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

static void on_entry_change(struct watch_tree *tree, struct watched_path *directory, uint32_t mask,
                            const char *name)
{
    char path[PATH_MAX];
    bool fits = join(path, directory->path, name);
    enum watch_match found = match(tree->scan, path);
    if (fits && found != WATCH_MATCH_NONE && mask & IN_ISDIR && mask & (IN_CREATE | IN_MOVED_TO)) {
        note_outdated(tree);
        if (found == WATCH_MATCH_BELOW)
            buffer_add(&tree->appeared, path, strlen(path) + 1);
    }
    if (found == WATCH_MATCH_WHOLE) {
        note_match(directory);
        tree->report(tree, path);
    }
}

/* Whether the loss of what is watched, or of events, is a change. */
static bool loss_counts(const struct watch_tree *tree, const struct watched_path *watched,
                        uint32_t mask)
{
    if (watched->kind != WATCHED_TREE)
        return watched->kind != WATCHED_ANCESTOR;
    return mask & IN_Q_OVERFLOW || (mask & IN_MOVE_SELF && watched->held_match) ||
           match(tree->scan, watched->path) == WATCH_MATCH_WHOLE;
}

static void on_change(struct subscription *subscription, uint32_t mask, const char *name)
{
    struct watched_path *watched = CONTAINER_OF(subscription, struct watched_path, subscription);
    struct watch_tree *tree = subscription->owner;
    if (*name && watched->kind == WATCHED_TREE) {
        on_entry_change(tree, watched, mask, name);
    } else if (*name ? strcmp(name, last_name(watched->path)) == 0 : !(mask & IN_ATTRIB)) {
        if (!(mask & (IN_MODIFY | IN_ATTRIB)))
            note_outdated(tree);
        /* IN_IGNORED alone: the last other subscriber left between our scan and its end. */
        if (!(mask & IN_IGNORED) && loss_counts(tree, watched, mask))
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
    if (*scan->new_match)
        tree->report(tree, scan->new_match);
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
    buffer_free(&tree->scan->appeared);
    tree->scan->appeared = tree->appeared;
    tree->appeared = (struct buffer){0};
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

static spec_words copy_words(struct arena *arena, spec_words words)
{
    const char **copy = arena_alloc(arena, spec_words_count(words) + 1, sizeof *copy);
    for (size_t i = 0; copy && words && words[i]; i++)
        copy[i] = arena_strdup(arena, words[i]);
    return copy;
}

bool watch_tree_start(struct watch_tree *watch_tree, const struct spec_triggers *spec,
                      struct error *error)
{
    list_init(&watch_tree->watches);
    list_init(&watch_tree->recording.link);
    ev_init(&watch_tree->timer, on_timer);
    watch_tree->found = -1;
    int instance = dir_watch_open(watch_tree->dir_watch);
    struct scan *scan = watch_tree->scan = instance < 0 ? NULL : malloc(sizeof *scan);
    if (!scan)
        return error_set_errno(error, "cannot watch %s", *spec->watch);
    *scan = (struct scan){
        .call = {.run = run_scan, .done = on_scanned, .discard = discard_scan},
        .tree = watch_tree,
        .instance = instance,
    };
    list_init(&scan->watches);
    scan->patterns = copy_words(&scan->arena, spec->watch);
    scan->ignored = copy_words(&scan->arena, spec->watch_ignore);
    if (scan->arena.failed)
        return error_set_errno(error, "cannot watch %s", *spec->watch);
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
    buffer_free(&watch_tree->appeared);
    remove_watches_before(watch_tree, NULL);
}

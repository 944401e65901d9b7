#include "process/cgroup/cgroup.h"

#include "base/buffer.h"
#include "base/file.h"
#include "base/libc.h"
#include "base/text.h"
#include "process/cgroup/limits.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#define DAEMON_NAME "/scoped-%08x"

enum { MOST_LEVELS = 128 };

/* Where systemd and container runtimes mount it, alone or beside version 1. */
static const char *const mount_points[] = {"/sys/fs/cgroup", "/sys/fs/cgroup/unified"};

struct name {
    char text[48];
};

struct cgroup_name cgroup_name(const char *group, uint32_t slot, const char *file)
{
    struct cgroup_name name;
    if (slot == CGROUP_ALL)
        snprintf(name.text, sizeof name.text, ".%s", file);
    else
        snprintf(name.text, sizeof name.text, "%s/%u%s", group ? group : ".", slot, file);
    return name;
}

static struct cgroup_name name_of(const struct cgroups *cgroups, uint32_t slot, const char *file)
{
    return cgroup_name(cgroups_group_of(cgroups, slot), slot, file);
}

/* Finds the version 2 path in the text of /proc/PID/cgroup, and cuts off what follows. */
static char *unified_path(char *text)
{
    char *line = strncmp(text, "0::", 3) == 0 ? text : strstr(text, "\n0::");
    if (!line)
        return NULL;
    char *path = strstr(line, "::") + 2;
    path[strcspn(path, "\n")] = '\0';
    return path;
}

static bool is_cgroup(const char *path)
{
    struct statfs filesystem;
    return statfs(path, &filesystem) == 0 && filesystem.f_type == CGROUP2_SUPER_MAGIC;
}

static bool find_own(struct buffer *path, struct error *error)
{
    char text[PATH_MAX];
    if (!file_read_start(AT_FDCWD, "/proc/self/cgroup", text, sizeof text))
        return error_set_errno(error, "cannot read /proc/self/cgroup");
    const char *own = unified_path(text);
    if (own && strncmp(own, "/..", 3) == 0)
        return error_set(error, "the daemon's cgroup lies outside its cgroup namespace");

    for (size_t i = 0; own && i < COUNT_OF(mount_points); i++) {
        if (is_cgroup(mount_points[i])) {
            buffer_printf(path, "%s%s", mount_points[i], strcmp(own, "/") == 0 ? "" : own);
            return true;
        }
    }
    return error_set(error, "cgroup v2 is not mounted at %s or %s", mount_points[0],
                     mount_points[1]);
}

/* Moving a process takes the right to write to the cgroup that it leaves. */
static bool may_leave(const char *own, struct error *error)
{
    char procs[PATH_MAX];
    snprintf(procs, sizeof procs, "%s/cgroup.procs", own);
    return access(procs, W_OK) == 0 || error_set_errno(error, "cannot write to %s", procs);
}

static bool takes_processes(const struct cgroups *cgroups, struct error *error)
{
    char type[32];
    if (!file_read_start(cgroups->directory, "cgroup.type", type, sizeof type))
        return error_set_errno(error, "cannot read %s/cgroup.type", cgroups->path);
    return strcmp(type, "domain\n") == 0 ||
           error_set(error, "%s is not a domain cgroup", cgroups->path);
}

static bool create_at(struct cgroups *cgroups, uint32_t daemon, const char *path,
                      struct error *error)
{
    if (mkdir(path, 0755) < 0)
        return error_set_errno(error, "cannot create %s", path);
    if (cgroups_reopen(cgroups, daemon, path, error) && takes_processes(cgroups, error))
        return true;
    cgroups_destroy(cgroups);
    rmdir(path);
    return false;
}

bool cgroups_create(struct cgroups *cgroups, uint32_t daemon, struct error *error)
{
    struct buffer path = {0};
    bool created = find_own(&path, error) && (path.failed || may_leave(buffer_text(&path), error));
    if (created) {
        buffer_printf(&path, DAEMON_NAME, daemon);
        created = path.failed ? error_set(error, "out of memory")
                              : create_at(cgroups, daemon, path.data, error);
    }
    buffer_free(&path);
    return created;
}

bool cgroups_reopen(struct cgroups *cgroups, uint32_t daemon, const char *path, struct error *error)
{
    struct name name;
    snprintf(name.text, sizeof name.text, DAEMON_NAME, daemon);
    const char *last = strrchr(path, '/');
    if (!last || strcmp(last, name.text) != 0 || !is_cgroup(path))
        return error_set(error, "%s is not the daemon's cgroup", path);

    cgroups->path = strdup(path);
    if (cgroups->path)
        cgroups->directory = open(path, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (!cgroups_in_use(cgroups))
        return error_set_errno(error, "cannot open %s", path);
    char enabled[8];
    file_read_start(cgroups->directory, "cgroup.subtree_control", enabled, sizeof enabled);
    cgroups->has_controllers = *enabled && *enabled != '\n';
    return true;
}

void cgroups_remove_dir(const struct cgroups *cgroups)
{
    if (cgroups_in_use(cgroups))
        rmdir(cgroups->path);
}

/* If this fails, each spawn reports the missing directory. */
void cgroups_recreate_dir(const struct cgroups *cgroups)
{
    if (!cgroups_in_use(cgroups) || mkdir(cgroups->path, 0755) < 0)
        return;
    int directory = open(cgroups->path, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (directory < 0)
        return;
    dup3(directory, cgroups->directory, O_CLOEXEC);
    close(directory);
}

static bool remove_tree(int parent, const char *name, int depth)
{
    if (unlinkat(parent, name, AT_REMOVEDIR) == 0 || errno == ENOENT)
        return true;
    if (depth == MOST_LEVELS)
        return false;
    int directory = openat(parent, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return false;

    _Alignas(struct dirent) char block[1024];
    for (ssize_t length; (length = read_entries(directory, block, sizeof block)) > 0;) {
        for (ssize_t at = 0; at < length;) {
            const struct dirent *entry = (const void *)(block + at);
            const char *child = entry->d_name;
            if (entry->d_type == DT_DIR && strcmp(child, ".") != 0 && strcmp(child, "..") != 0)
                remove_tree(directory, child, depth + 1);
            at += entry->d_reclen;
        }
    }
    close(directory);
    return unlinkat(parent, name, AT_REMOVEDIR) == 0;
}

void cgroups_flush_statistics(const struct cgroups *cgroups)
{
    char ignored[2];
    if (cgroups_in_use(cgroups))
        file_read_start(cgroups->directory, "cpu.stat", ignored, sizeof ignored);
}

void cgroups_destroy(struct cgroups *cgroups)
{
    cgroups_flush_statistics(cgroups);
    if (cgroups_in_use(cgroups) && !remove_tree(AT_FDCWD, cgroups->path, 0)) {
        limits_disable(cgroups);
        remove_tree(AT_FDCWD, cgroups->path, 0);
    }
    cgroups_close(cgroups);
}

void cgroups_close(struct cgroups *cgroups)
{
    if (cgroups_in_use(cgroups))
        close(cgroups->directory);
    free(cgroups->path);
    for (uint32_t slot = 0; slot < cgroups->group_count; slot++)
        free(cgroups->groups[slot]);
    free(cgroups->groups);
    *cgroups = (struct cgroups){.directory = -1};
}

bool cgroups_place(struct cgroups *cgroups, uint32_t slot, const char *group)
{
    if (text_equal(group, cgroups_group_of(cgroups, slot)))
        return true;
    if (slot >= cgroups->group_count) {
        char **grown = realloc(cgroups->groups, (slot + 1) * sizeof *grown);
        if (!grown)
            return false;
        for (cgroups->groups = grown; cgroups->group_count <= slot; cgroups->group_count++)
            grown[cgroups->group_count] = NULL;
    }
    cgroup_remove(cgroups, slot);
    free(cgroups->groups[slot]);
    cgroups->groups[slot] = group ? strdup(group) : NULL;
    return !group || cgroups->groups[slot];
}

void cgroups_remove_group(const struct cgroups *cgroups, const char *group)
{
    remove_tree(cgroups->directory, group, 0);
}

int cgroup_open(const struct cgroups *cgroups, const char *group, uint32_t slot)
{
    struct cgroup_name name = cgroup_name(group, slot, "");
    if (mkdirat(cgroups->directory, name.text, 0755) < 0 && errno != EEXIST)
        return -1;
    return openat(cgroups->directory, name.text, O_PATH | O_DIRECTORY | O_CLOEXEC);
}

bool cgroup_remove(const struct cgroups *cgroups, uint32_t slot)
{
    return remove_tree(cgroups->directory, name_of(cgroups, slot, "").text, 0);
}

void cgroup_kill(const struct cgroups *cgroups, uint32_t slot)
{
    int fd = openat(cgroups->directory, name_of(cgroups, slot, "/cgroup.kill").text,
                    O_WRONLY | O_CLOEXEC);
    if (fd < 0)
        return;
    /* If this fails, the processes are still killed one by one. */
    UNUSED ssize_t written = write(fd, "1", 1);
    close(fd);
}

enum population cgroup_population(const struct cgroups *cgroups, struct procfs *procfs,
                                  uint32_t slot)
{
    char events[128];
    if (!cgroups_in_use(cgroups) ||
        !procfs_read_at(procfs, cgroups->directory, name_of(cgroups, slot, "/cgroup.events").text,
                        events, sizeof events))
        return POPULATION_UNKNOWN;
    return strstr(events, "populated 0") ? POPULATION_NONE : POPULATION_SOME;
}

bool cgroup_find_slot(struct procfs *procfs, pid_t pid, uint32_t daemon, uint32_t *slot)
{
    char text[PATH_MAX];
    struct name name;
    snprintf(name.text, sizeof name.text, DAEMON_NAME "/", daemon);
    const char *path =
        procfs_read(procfs, pid, "cgroup", text, sizeof text) ? unified_path(text) : NULL;
    const char *ours = path ? strstr(path, name.text) : NULL;
    if (!ours)
        return false;
    for (ours += strlen(name.text); *ours == CGROUP_GROUP_MARK && strchr(ours, '/');)
        ours = strchr(ours, '/') + 1;
    *slot = *ours >= '0' && *ours <= '9' ? (uint32_t)strtoul(ours, NULL, 10) : CGROUP_ALL;
    return true;
}

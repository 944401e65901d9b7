#include "process/cgroup/limits.h"

#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum controller { MEMORY, CPU, PIDS, CONTROLLER_COUNT };
enum { CPU_PERIOD = 100000, MOST_LEVELS = 128 };

static const char *const names[] = {[MEMORY] = "memory", [CPU] = "cpu", [PIDS] = "pids"};
static const char *const files[] = {
    [MEMORY] = "memory.max", [CPU] = "cpu.max", [PIDS] = "pids.max"};

#define DELEGATE                                                                                  \
    "run scoped in a unit with Delegate=yes, as by `systemd-run --scope -p Delegate=yes`, or in " \
    "a container whose cgroup v2 it may write"

/* In the unit of the controller's file; 0 for none. */
static uint64_t value_of(const struct spec_limits *limits, enum controller controller)
{
    const uint64_t values[] = {[MEMORY] = limits->memory,
                               [CPU] = (uint64_t)limits->cpu_percent * (CPU_PERIOD / 100),
                               [PIDS] = limits->pids == SPEC_FOREVER ? 0 : limits->pids};
    return values[controller];
}

/* With O_NONBLOCK, newer kernels do not make us reclaim what is above a lowered limit. */
static bool write_text(int directory, const char *file, const char *text)
{
    int fd = openat(directory, file, O_WRONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool written = write(fd, text, strlen(text)) >= 0;
    int cause = errno;
    close(fd);
    errno = cause;
    return written;
}

static bool write_limit(int cgroup, enum controller controller, uint64_t value)
{
    char text[24] = "max";
    if (value)
        snprintf(text, sizeof text, "%" PRIu64, value);
    return write_text(cgroup, files[controller], text);
}

static bool lists(int directory, const char *file, enum controller controller)
{
    char text[256], *rest = NULL;
    file_read_start(directory, file, text, sizeof text);
    for (char *word = strtok_r(text, " \n", &rest); word; word = strtok_r(NULL, " \n", &rest))
        if (strcmp(word, names[controller]) == 0)
            return true;
    return false;
}

static bool switch_controller(int directory, const char *file, char sign,
                              enum controller controller)
{
    char text[16];
    snprintf(text, sizeof text, "%c%s", sign, names[controller]);
    return write_text(directory, file, text);
}

/* Only the machine's root cgroup may hold processes and hand out controllers too. */
static bool began_in_root(const struct cgroups *cgroups)
{
    return faccessat(cgroups->directory, "../cgroup.type", F_OK, 0) < 0;
}

static bool has_company(const struct cgroups *cgroups)
{
    char text[64], own[16];
    snprintf(own, sizeof own, "%d\n", (int)getpid());
    return !began_in_root(cgroups) &&
           file_read_start(cgroups->directory, "../cgroup.procs", text, sizeof text) &&
           strcmp(text, own) != 0;
}

static bool is_possible(const struct cgroups *cgroups, enum controller controller,
                        struct error *error)
{
    const char *name = names[controller];
    if (!cgroups_in_use(cgroups))
        return error_set(error,
                         "%s_max needs the %s controller of cgroup v2, but containment is "
                         "tracking; delegate it: " DELEGATE,
                         name, name);
    int own = (int)(strrchr(cgroups->path, '/') - cgroups->path);
    if (!lists(cgroups->directory, "../cgroup.controllers", controller))
        return error_set(error,
                         "%s_max needs the %s controller, which %.*s lacks; delegate it: " DELEGATE,
                         name, name, own, cgroups->path);
    return !has_company(cgroups) ||
           error_set(error,
                     "%s_max needs the %s controller, but other processes share %.*s; delegate a "
                     "cgroup to scoped alone: " DELEGATE,
                     name, name, own, cgroups->path);
}

bool limits_are_possible(const struct cgroups *cgroups, const struct spec_limits *limits,
                         struct error *error)
{
    for (enum controller each = 0; each < CONTROLLER_COUNT; each++)
        if (value_of(limits, each) && !is_possible(cgroups, each, error))
            return false;
    return true;
}

static bool move_to_leaf(const struct cgroups *cgroups)
{
    return (mkdirat(cgroups->directory, CGROUP_DAEMON, 0755) == 0 || errno == EEXIST) &&
           write_text(cgroups->directory, CGROUP_DAEMON "/cgroup.procs", "0");
}

static bool enable(struct cgroups *cgroups, enum controller controller, struct error *error)
{
    if (cgroups_in_use(cgroups) && lists(cgroups->directory, "cgroup.subtree_control", controller))
        return true;
    if (!is_possible(cgroups, controller, error))
        return false;
    if ((!began_in_root(cgroups) && !move_to_leaf(cgroups)) ||
        !switch_controller(cgroups->directory, "../cgroup.subtree_control", '+', controller) ||
        !switch_controller(cgroups->directory, "cgroup.subtree_control", '+', controller))
        return error_set_errno(error, "cannot enable the %s controller for %s; is it delegated?",
                               names[controller], cgroups->path);
    cgroups->has_controllers = true;
    return true;
}

bool limits_enable(struct cgroups *cgroups, const struct spec_limits *limits, struct error *error)
{
    for (enum controller each = 0; each < CONTROLLER_COUNT; each++)
        if (value_of(limits, each) && !enable(cgroups, each, error))
            return false;
    return true;
}

void limits_disable(const struct cgroups *cgroups)
{
    char text[64];
    if (!file_read_start(cgroups->directory, CGROUP_DAEMON "/cgroup.procs", text, sizeof text) ||
        strtol(text, NULL, 10) != getpid())
        return;
    for (enum controller each = 0; each < CONTROLLER_COUNT; each++) {
        switch_controller(cgroups->directory, "cgroup.subtree_control", '-', each);
        switch_controller(cgroups->directory, "../cgroup.subtree_control", '-', each);
    }
    write_text(cgroups->directory, "../cgroup.procs", "0");
}

/* 0 for "max". A quota of CPU time is scaled to our period. */
static uint64_t read_limit(int directory, const char *file)
{
    char text[64], *rest;
    file_read_start(directory, file, text, sizeof text);
    uint64_t value = strtoull(text, &rest, 10), period = strtoull(rest, NULL, 10);
    return value && period ? value * CPU_PERIOD / period : value;
}

static uint64_t tightest_above(int cgroup, enum controller controller)
{
    char path[MOST_LEVELS * sizeof "../" + sizeof "cgroup.procs"], *end = path;
    uint64_t tightest = 0;
    for (int level = 0; level < MOST_LEVELS; level++) {
        end = stpcpy(end, "../");
        stpcpy(end, "cgroup.procs");
        if (faccessat(cgroup, path, F_OK, 0) < 0)
            break;
        stpcpy(end, files[controller]);
        uint64_t value = read_limit(cgroup, path);
        if (value && (!tightest || value < tightest))
            tightest = value;
    }
    return tightest;
}

void limits_repeat(int cgroup, bool in_group)
{
    write_limit(cgroup, MEMORY, tightest_above(cgroup, MEMORY));
    write_limit(cgroup, CPU, tightest_above(cgroup, CPU));
    /* A command that has lost one of its processes ends whole, and so the kill is reported. */
    if (in_group)
        write_text(cgroup, "memory.oom.group", "1");
}

void limits_enable_inherited(struct cgroups *cgroups)
{
    struct error ignored; /* the limits hold all the same */
    if (cgroups->knows_inherited || !cgroups_in_use(cgroups))
        return;
    cgroups->knows_inherited = true;
    for (enum controller each = MEMORY; each <= CPU; each++)
        if (tightest_above(cgroups->directory, each))
            enable(cgroups, each, &ignored);
}

static bool set_limits(int group, const struct spec_limits *limits, struct error *error)
{
    for (enum controller each = 0; each < CONTROLLER_COUNT; each++) {
        if (!value_of(limits, each) && !lists(group, "cgroup.controllers", each))
            continue;
        if (!write_limit(group, each, value_of(limits, each)) ||
            !switch_controller(group, "cgroup.subtree_control", '+', each))
            return error_set_errno(error, "cannot set %s_max", names[each]);
    }
    return true;
}

static void repeat_in_slots(const struct cgroups *cgroups, const char *group)
{
    for (uint32_t slot = 0; slot < cgroups->group_count; slot++) {
        const char *own = cgroups->groups[slot];
        int cgroup = own && text_after(own, group)
                         ? openat(cgroups->directory, cgroup_name(own, slot, "").text,
                                  O_PATH | O_DIRECTORY | O_CLOEXEC)
                         : -1;
        if (cgroup >= 0) {
            limits_repeat(cgroup, true);
            close(cgroup);
        }
    }
}

bool limits_apply(const struct cgroups *cgroups, const char *group,
                  const struct spec_limits *limits, struct error *error)
{
    bool is_new = mkdirat(cgroups->directory, group, 0755) == 0;
    int fd = is_new || errno == EEXIST
                 ? openat(cgroups->directory, group, O_PATH | O_DIRECTORY | O_CLOEXEC)
                 : -1;
    if (fd < 0)
        return error_set_errno(error, "cannot create a cgroup for its limits");
    uint64_t memory = read_limit(fd, files[MEMORY]), cpu = read_limit(fd, files[CPU]);
    bool set = set_limits(fd, limits, error);
    if (!is_new && (memory != read_limit(fd, files[MEMORY]) || cpu != read_limit(fd, files[CPU])))
        repeat_in_slots(cgroups, group);
    close(fd);
    return set;
}

int64_t limits_read(const struct cgroups *cgroups, const char *cgroup, const char *file,
                    const char *key)
{
    char path[PATH_MAX], text[512], *end;
    if (snprintf(path, sizeof path, "%s/%s", cgroup, file) >= (int)sizeof path ||
        !file_read_start(cgroups->directory, path, text, sizeof text))
        return -1;
    const char *found = strstr(text, key);
    if (!found)
        return -1;
    int64_t number = strtoll(found + strlen(key), &end, 10);
    return end == found + strlen(key) ? -1 : number;
}

bool limits_killed(const struct cgroups *cgroups, uint32_t slot, uint64_t *limit)
{
    struct cgroup_name name = cgroup_name(cgroups_group_of(cgroups, slot), slot, "");
    if (!cgroups->has_controllers ||
        limits_read(cgroups, name.text, "memory.events", "oom_kill ") <= 0)
        return false;
    *limit = 0;
    for (char *end = strchr(name.text, '\0'); end && !*limit; end = strrchr(name.text, '/')) {
        *end = '\0';
        int64_t value = limits_read(cgroups, name.text, files[MEMORY], "");
        if (value > 0 && limits_read(cgroups, name.text, "memory.events.local", "oom ") > 0)
            *limit = (uint64_t)value;
    }
    return true;
}

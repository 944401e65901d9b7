#include "runtime/budget.h"

#include "base/size.h"
#include "base/table.h"
#include "process/cgroup/limits.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SHELL_SIGNAL_BASE = 128 };

static struct cgroups *cgroups_of(const struct runtime *runtime)
{
    return proc_manager_cgroups(runtime->manager);
}

static const struct spec_limits *limits_of(const struct member *member)
{
    return &member->spec->process->limits;
}

/* The name is for people to read, and the hash of the path tells the groups apart. */
static void add_name(struct buffer *group, const struct member *member)
{
    const char *path = member->spec->path;
    buffer_printf(group, "%s%c%.32s-%016" PRIx64, group->length ? "/" : "", CGROUP_GROUP_MARK,
                  member->parent ? spec_node_name(member->spec) : "root", hash_text(path));
}

static void add_path(struct buffer *group, const struct member *member)
{
    if (member->parent)
        add_path(group, member->parent);
    if (spec_node_has_limits(member->spec))
        add_name(group, member);
}

/* From the root down, since each group hands the controllers on to the next. */
static bool apply(const struct cgroups *cgroups, const struct member *member, struct buffer *group,
                  struct error *error)
{
    if (member->parent && !apply(cgroups, member->parent, group, error))
        return false;
    if (!spec_node_has_limits(member->spec))
        return true;
    add_name(group, member);
    return group->failed ? error_set(error, "cannot set its limits: out of memory")
                         : limits_apply(cgroups, group->data, limits_of(member), error);
}

static bool make_groups(struct cgroups *cgroups, const struct member *member, struct error *error)
{
    limits_enable_inherited(cgroups);
    for (const struct member *each = member; each; each = each->parent)
        if (!limits_enable(cgroups, limits_of(each), error))
            return false;
    struct buffer group = {0};
    bool made = apply(cgroups, member, &group, error);
    buffer_free(&group);
    return made;
}

/* NULL if it has none, or without memory. */
static char *own_group(const struct member *member)
{
    struct buffer path = {0};
    if (spec_node_has_limits(member->spec))
        add_path(&path, member);
    char *group = path.length && !path.failed ? strdup(path.data) : NULL;
    buffer_free(&path);
    return group;
}

bool budget_open(struct runtime *runtime, struct member *member, struct error *error)
{
    struct member_runtime *resources = member->host_data;
    if (spec_node_has_limits(member->spec) && !make_groups(cgroups_of(runtime), member, error))
        return false;
    char *group = own_group(member);
    if (!text_equal(group, resources->group))
        budget_close(runtime, member);
    free(resources->group);
    resources->group = group;
    return true;
}

void budget_close(struct runtime *runtime, struct member *member)
{
    struct member_runtime *resources = member->host_data;
    if (!resources || !resources->group)
        return;
    cgroups_remove_group(cgroups_of(runtime), resources->group);
    free(resources->group);
    resources->group = NULL;
}

bool budget_restore(struct member *member)
{
    struct member_runtime *resources = member->host_data;
    return !spec_node_has_limits(member->spec) || (resources->group = own_group(member));
}

bool budget_prepare_spawn(struct runtime *runtime, const struct member *member,
                          struct buffer *group, struct error *error)
{
    struct cgroups *cgroups = cgroups_of(runtime);
    limits_enable_inherited(cgroups);
    add_path(group, member);
    if (group->failed)
        return error_set(error, "cannot set its limits: out of memory");
    /* A hook may run while its member is closed. */
    return !group->length || faccessat(cgroups->directory, group->data, F_OK, 0) == 0 ||
           make_groups(cgroups, member, error);
}

bool budget_oom_killed(struct host *host, const struct task *task, struct error *how)
{
    const struct runtime *runtime = CONTAINER_OF(host, struct runtime, host);
    bool was_killed = WIFSIGNALED(task->status)
                          ? WTERMSIG(task->status) == SIGKILL
                          : WEXITSTATUS(task->status) == SHELL_SIGNAL_BASE + SIGKILL;
    uint64_t limit, page = (uint64_t)sysconf(_SC_PAGESIZE);
    if (!was_killed || !task->host_data ||
        !limits_killed(cgroups_of(runtime), proc_tree_slot(task->host_data), &limit))
        return false;
    const struct member *holder = task->member;
    while (holder && (!limit || limits_of(holder)->memory / page != limit / page))
        holder = holder->parent;
    if (holder)
        error_set(how, "was killed for lack of memory (memory_max = %s%s%s)",
                  size_format(limits_of(holder)->memory).text, holder == task->member ? "" : " of ",
                  holder == task->member ? "" : holder->spec->path);
    else if (limit)
        error_set(how, "was killed for lack of memory (the daemon's own limit is %s)",
                  size_format(limit).text);
    else
        error_set(how, "was killed for lack of memory in the daemon's cgroup or the machine");
    return true;
}

bool runtime_can_limit(const struct runtime *runtime, const struct spec *spec, struct error *error)
{
    struct error cause;
    for (size_t i = 0; i < spec->count; i++) {
        const struct spec_node *node = spec->nodes[i];
        if (!limits_are_possible(cgroups_of(runtime), &node->process->limits, &cause))
            return error_set(error, "%s:%" PRIu32 ": %s: %s", node->file ? node->file : "",
                             node->line, node->path, cause.message);
    }
    return true;
}

int64_t runtime_limit_use(const struct runtime *runtime, const struct member *member,
                          const char *file, const char *key)
{
    const char *group = member_runtime_of(member)->group;
    return group ? limits_read(cgroups_of(runtime), group, file, key) : -1;
}

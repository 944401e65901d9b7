/* Copies a request for a spawner thread, which builds the arguments and environment from it. */
#include "process/cgroup/limits.h"
#include "process/spawn/child.h"
#include "process/spawn/directories.h"
#include "process/spawn/spawner.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void close_descriptors(struct spawn_op *op)
{
    for (size_t i = 0; i < op->descriptor_count; i++)
        if (op->descriptors[i].source != op->descriptors[i].target)
            close(op->descriptors[i].source);
    op->descriptor_count = 0;
}

static int by_target(const void *a, const void *b)
{
    const struct proc_tree_descriptor *left = a, *right = b;
    return left->target - right->target;
}

/* The copies lie above all targets, so that the child can place them in any order. */
static bool copy_descriptors(struct spawn_op *op, const struct proc_tree_request *request)
{
    int lowest = STDERR_FILENO + 1;
    for (size_t i = 0; i < request->descriptor_count; i++)
        if (request->descriptors[i].target >= lowest)
            lowest = request->descriptors[i].target + 1;

    for (size_t i = 0; i < request->descriptor_count; i++) {
        struct proc_tree_descriptor copy = request->descriptors[i];
        if (copy.source != copy.target || copy.target > STDERR_FILENO)
            copy.source = fcntl(copy.source, F_DUPFD_CLOEXEC, lowest);
        if (copy.source < 0)
            return false;
        op->descriptors[op->descriptor_count++] = copy;
    }
    qsort(op->descriptors, op->descriptor_count, sizeof *op->descriptors, by_target);
    return true;
}

/* The spawn_op, its descriptors, and the list and text of its variables are one allocation. */
static struct spawn_op *allocate(const struct proc_tree_request *request)
{
    size_t count = 0, text_size = 0;
    for (; request->variables && request->variables[count]; count++)
        text_size += strlen(request->variables[count]) + 1;
    size_t list_at =
        sizeof(struct spawn_op) + request->descriptor_count * sizeof *request->descriptors;
    size_t text_at = list_at + (count + 1) * sizeof(char *);

    char *memory = calloc(1, text_at + text_size);
    if (!memory)
        return NULL;
    struct spawn_op *op = (void *)memory;
    const char **list = (void *)(memory + list_at);
    char *text = memory + text_at;
    for (size_t i = 0; i < count; i++) {
        list[i] = text;
        text = stpcpy(text, request->variables[i]) + 1;
    }
    op->variables = list;
    return op;
}

struct spawn_op *spawn_op_new(const struct proc_tree_request *request, struct error *error)
{
    struct spawn_op *op = allocate(request);
    if (!op) {
        error_set_errno(error, "cannot run %s", request->argv[0]);
        return NULL;
    }
    list_init(&op->unanswered);
    op->spec = spec_retain(request->spec);
    op->argv = request->argv;
    op->subject = request->subject;
    op->setup = request->setup;
    op->sets_listen_pid = request->sets_listen_pid;
    op->sets_watchdog_pid = request->sets_watchdog_pid;
    op->keeps_session = request->takes_terminal;
    op->has_own_terminal = request->has_own_terminal;
    op->terminal = -1;
    op->began = procfs_ticks_now();
    op->makes_directories = request->makes_directories;
    if ((!request->group || (op->group = strdup(request->group))) && copy_descriptors(op, request))
        return op;

    error_set_errno(error, "cannot set up the descriptors of %s", request->argv[0]);
    spawn_op_free(op);
    return NULL;
}

void spawn_op_free(struct spawn_op *op)
{
    list_remove(&op->unanswered);
    close_descriptors(op);
    spec_release(op->spec);
    free(op->group);
    free(op->reason);
    free(op);
}

/* Room for the variables that are made for each child. */
struct own_variables {
    char mark[MARK_VARIABLE_SIZE];
    char pids[2][sizeof "WATCHDOG_PID=" + CHILD_PID_SIZE];
};

static bool build_environment(const struct spawn_op *op, struct child *child,
                              struct own_variables *own, struct arena *arena, struct error *error)
{
    const char *list[4] = {own->mark}, **next = list + 1;
    mark_format_variable(&child->defaults->marker, op->slot, own->mark);
    if (op->sets_listen_pid) {
        child->own_pid[0] = stpcpy(own->pids[0], "LISTEN_PID=");
        *next++ = own->pids[0];
    }
    if (op->sets_watchdog_pid) {
        child->own_pid[1] = stpcpy(own->pids[1], "WATCHDOG_PID=");
        *next = own->pids[1];
    }
    spec_words of_user = op->setup->keeps_daemon_home ? NULL : child->account.variables;
    const spec_words layers[] = {list, op->variables, op->setup->env, of_user};
    spec_words inherited = op->spec->environment ? op->spec->environment : (spec_words)environ;
    child->environment = environment_merge(layers, COUNT_OF(layers), inherited, arena);
    return child->environment || error_set(error, "cannot run %s: out of memory", op->argv[0]);
}

static bool build_arguments(const struct spawn_op *op, struct child *child, struct arena *arena,
                            struct error *error)
{
    char pid[CHILD_PID_SIZE] = "";
    if (op->subject)
        snprintf(pid, sizeof pid, "%d", (int)op->subject);
    child->argv = spec_words_with_pid(op->argv, pid, arena);
    return child->argv || error_set(error, "cannot run %s: out of memory", op->argv[0]);
}

static bool open_cgroup(const struct spawn_op *op, struct child *child,
                        const struct cgroups *cgroups, struct error *error)
{
    if (cgroups_in_use(cgroups) && (child->cgroup = cgroup_open(cgroups, op->group, op->slot)) < 0)
        return error_set_errno(error, "cannot create a cgroup for %s", op->argv[0]);
    if (op->repeats_limits)
        limits_repeat(child->cgroup, op->group != NULL);
    child->has_memory_limit = op->group && faccessat(child->cgroup, "memory.max", F_OK, 0) == 0;
    return true;
}

void spawn_op_run(struct spawn_op *op, const struct spawn_defaults *defaults,
                  const struct cgroups *cgroups, struct cloner *cloner)
{
    struct child child = {
        .defaults = defaults,
        .cloner = cloner,
        .cancelled = &op->cancelled,
        .setup = op->setup,
        .slot = op->slot,
        .descriptor_count = op->descriptor_count,
        .descriptors = op->descriptors,
        .keeps_session = op->keeps_session,
        .has_own_terminal = op->has_own_terminal,
        .terminal = op->terminal,
        .cgroup = -1,
    };
    struct own_variables own;
    struct arena arena = {0};
    struct error error;
    if (!account_look_up(&child.account, op->setup->user, op->setup->group, &arena, &error) ||
        (op->makes_directories &&
         !directories_make(op->setup->directories, &child.account, &error)) ||
        !build_arguments(op, &child, &arena, &error) ||
        !build_environment(op, &child, &own, &arena, &error) ||
        !open_cgroup(op, &child, cgroups, &error))
        op->code = PROC_TREE_CANNOT_RUN;
    else if (!op->cancelled && !child_start(&child, &op->pid))
        op->code = child_explain(&child, &error);

    if (op->code)
        op->reason = strdup(error.message);
    if (child.cgroup >= 0)
        close(child.cgroup);
    close_descriptors(op);
    arena_free(&arena);
}

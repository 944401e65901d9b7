#include "runtime/process/job.h"

#include "runtime/process/environment.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CANNOT_RUN = 126 };

static void close_descriptors(struct job *job)
{
    for (size_t i = 0; i < job->descriptor_count; i++)
        if (job->descriptors[i].source != job->descriptors[i].target)
            close(job->descriptors[i].source);
    job->descriptor_count = 0;
}

static int by_target(const void *a, const void *b)
{
    const struct process_descriptor *left = a, *right = b;
    return left->target - right->target;
}

/* The copies lie above all targets, so that the child can place them in any order. */
static bool copy_descriptors(struct job *job, const struct process_request *request)
{
    int lowest = STDERR_FILENO + 1;
    for (size_t i = 0; i < request->descriptor_count; i++)
        if (request->descriptors[i].target >= lowest)
            lowest = request->descriptors[i].target + 1;

    for (size_t i = 0; i < request->descriptor_count; i++) {
        struct process_descriptor copy = request->descriptors[i];
        if (copy.source != copy.target || copy.target > STDERR_FILENO)
            copy.source = fcntl(copy.source, F_DUPFD_CLOEXEC, lowest);
        if (copy.source < 0)
            return false;
        job->descriptors[job->descriptor_count++] = copy;
    }
    qsort(job->descriptors, job->descriptor_count, sizeof *job->descriptors, by_target);
    return true;
}

/* The job, its descriptors, and the list and text of its variables are one allocation. */
static struct job *allocate(const struct process_request *request)
{
    size_t count = 0, text_size = 0;
    for (; request->variables && request->variables[count]; count++)
        text_size += strlen(request->variables[count]) + 1;
    size_t list_at = sizeof(struct job) + request->descriptor_count * sizeof *request->descriptors;
    size_t text_at = list_at + (count + 1) * sizeof(char *);

    char *memory = calloc(1, text_at + text_size);
    if (!memory)
        return NULL;
    struct job *job = (void *)memory;
    const char **list = (void *)(memory + list_at);
    char *text = memory + text_at;
    for (size_t i = 0; i < count; i++) {
        list[i] = text;
        text = stpcpy(text, request->variables[i]) + 1;
    }
    job->variables = list;
    return job;
}

struct job *job_new(const struct process_request *request, struct error *error)
{
    struct job *job = allocate(request);
    if (!job) {
        error_set_errno(error, "cannot run %s", request->argv[0]);
        return NULL;
    }
    list_init(&job->unanswered);
    job->member = request->member;
    job->spec = spec_retain(request->spec);
    job->argv = request->argv;
    job->subject = request->subject;
    job->setup = request->setup;
    job->sets_listen_pid = request->sets_listen_pid;
    job->sets_watchdog_pid = request->sets_watchdog_pid;
    job->keeps_session = request->takes_terminal;
    job->terminal = -1;
    job->began = procfs_ticks_now();
    if (copy_descriptors(job, request))
        return job;

    error_set_errno(error, "cannot set up the descriptors of %s", request->argv[0]);
    job_free(job);
    return NULL;
}

void job_free(struct job *job)
{
    list_remove(&job->unanswered);
    close_descriptors(job);
    spec_release(job->spec);
    free(job->reason);
    free(job);
}

/* Room for the variables that are made for each child. */
struct own_variables {
    char mark[MARK_VARIABLE_SIZE];
    char pids[2][sizeof "WATCHDOG_PID=" + CHILD_PID_SIZE];
};

static bool build_environment(const struct job *job, struct child *child, struct own_variables *own,
                              struct arena *arena, struct error *error)
{
    const char *list[4] = {own->mark}, **next = list + 1;
    mark_format_variable(&child->heritage->marker, job->slot, own->mark);
    if (job->sets_listen_pid) {
        child->own_pid[0] = stpcpy(own->pids[0], "LISTEN_PID=");
        *next++ = own->pids[0];
    }
    if (job->sets_watchdog_pid) {
        child->own_pid[1] = stpcpy(own->pids[1], "WATCHDOG_PID=");
        *next = own->pids[1];
    }
    spec_words of_user = job->setup->supervisor_env ? NULL : child->account.variables;
    const spec_words layers[] = {list, job->variables, job->setup->env, of_user};
    spec_words inherited = job->spec->environment ? job->spec->environment : (spec_words)environ;
    child->environment = environment_merge(layers, COUNT_OF(layers), inherited, arena);
    return child->environment || error_set(error, "cannot run %s: out of memory", job->argv[0]);
}

static bool build_arguments(const struct job *job, struct child *child, struct arena *arena,
                            struct error *error)
{
    char pid[CHILD_PID_SIZE] = "";
    if (job->subject)
        snprintf(pid, sizeof pid, "%d", (int)job->subject);
    child->argv = spec_words_with_pid(job->argv, pid, arena);
    return child->argv || error_set(error, "cannot run %s: out of memory", job->argv[0]);
}

static bool open_cgroup(const struct job *job, struct child *child, const struct cgroups *cgroups,
                        struct error *error)
{
    return !cgroups_in_use(cgroups) || (child->cgroup = cgroup_open(cgroups, job->slot)) >= 0 ||
           error_set_errno(error, "cannot create a cgroup for %s", job->argv[0]);
}

void job_run(struct job *job, const struct heritage *heritage, const struct cgroups *cgroups,
             struct cloner *cloner)
{
    struct child child = {
        .heritage = heritage,
        .cloner = cloner,
        .cancelled = &job->cancelled,
        .setup = job->setup,
        .slot = job->slot,
        .descriptor_count = job->descriptor_count,
        .descriptors = job->descriptors,
        .keeps_session = job->keeps_session,
        .terminal = job->terminal,
        .cgroup = -1,
    };
    struct own_variables own;
    struct arena arena = {0};
    struct error error;
    if (!account_look_up(&child.account, job->setup->user, job->setup->group, &arena, &error) ||
        !build_arguments(job, &child, &arena, &error) ||
        !build_environment(job, &child, &own, &arena, &error) ||
        !open_cgroup(job, &child, cgroups, &error))
        job->code = CANNOT_RUN;
    else if (!job->cancelled && !child_start(&child, &job->pid))
        job->code = child_explain(&child, &error);

    if (job->code)
        job->reason = strdup(error.message);
    if (child.cgroup >= 0)
        close(child.cgroup);
    close_descriptors(job);
    arena_free(&arena);
}

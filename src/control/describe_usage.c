/* A member's processes, what they use, and its limits. */
#include "control/describe.h"

#include "base/file.h"
#include "core/status.h"
#include "protocol/json_writer.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct usage {
    char name[64];
    int64_t cpu_ms; /* with that of the children that it has reaped */
    int64_t memory_bytes;
};

/* As proc(5) numbers them. */
enum { STAT_PPID = 4, STAT_UTIME = 14, STAT_CSTIME = 17, STAT_RSS = 24 };

/* All zero if /proc/PID/stat cannot be read. */
static struct usage read_usage(pid_t pid)
{
    struct usage usage = {0};
    char path[32], text[1024];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    file_read_start(AT_FDCWD, path, text, sizeof text);

    /* The name may itself hold brackets and spaces. */
    char *name = strchr(text, '('), *rest = strrchr(text, ')');
    if (!name || !rest || rest < name || strlen(rest) < sizeof ") S")
        return usage;
    snprintf(usage.name, sizeof usage.name, "%.*s", (int)(rest - name - 1), name + 1);
    rest += strlen(") S");
    int64_t ticks = 0, value = 0;
    for (int field = STAT_PPID; field <= STAT_RSS; field++) {
        value = strtoll(rest, &rest, 10);
        if (field >= STAT_UTIME && field <= STAT_CSTIME)
            ticks += value;
    }
    usage.cpu_ms = ticks * 1000 / sysconf(_SC_CLK_TCK);
    usage.memory_bytes = value * sysconf(_SC_PAGESIZE);
    return usage;
}

struct totals {
    const struct view *view;
    const struct task *task;
    bool listed;
    int64_t count, cpu_ms, memory_bytes;
};

static void count_process(void *context, pid_t pid)
{
    struct totals *totals = context;
    struct usage usage = read_usage(pid);
    totals->count++;
    totals->cpu_ms += usage.cpu_ms;
    totals->memory_bytes += usage.memory_bytes;
    if (!totals->listed)
        return;
    struct buffer *out = totals->view->out;
    json_writer_object(out, NULL);
    json_writer_number(out, "pid", pid);
    json_writer_text(out, "role", totals->task ? task_role_name(totals->task->role) : "stray");
    json_writer_text(out, "name", totals->view->client->may_command ? usage.name : "");
    json_writer_flag(out, "main", totals->task && pid == totals->task->pid);
    json_writer_number(out, "cpu_ms", usage.cpu_ms);
    json_writer_number(out, "memory_bytes", usage.memory_bytes);
    json_writer_object_end(out);
}

static void describe_use(const struct view *view, const struct member *member, const char *field,
                         const char *file, const char *key, int64_t divisor)
{
    int64_t use = view->host->limit_use(view->host, member, file, key);
    if (use >= 0)
        json_writer_number(view->out, field, use / divisor);
}

static void describe_limits(const struct view *view, const struct member *member)
{
    const struct spec_limits *limits = &member->spec->process->limits;
    if (limits->memory) {
        json_writer_number(view->out, "memory_max_bytes", (int64_t)limits->memory);
        describe_use(view, member, "memory_charged_bytes", "memory.current", "", 1);
    }
    if (limits->cpu_percent) {
        json_writer_number(view->out, "cpu_max_percent", limits->cpu_percent);
        describe_use(view, member, "cpu_throttled_ms", "cpu.stat", "throttled_usec", MILLISECOND);
    }
    if (limits->pids != SPEC_FOREVER) {
        json_writer_number(view->out, "pids_max", limits->pids);
        describe_use(view, member, "pids", "pids.current", "", 1);
    }
    if (member->spec->kind == SPEC_SERVICE)
        json_writer_nonzero(view->out, "restart_memory_bytes",
                            (int64_t)member->spec->policy->restart_memory);
}

void describe_usage(const struct view *view, const struct member *member, bool listed)
{
    struct totals totals = {.view = view, .listed = listed};
    if (listed)
        json_writer_list(view->out, "processes");
    while ((totals.task = member_next_task(member, totals.task)))
        view->host->each_pid(view->host, totals.task, count_process, &totals);
    if (listed && !member->parent)
        view->host->each_pid(view->host, NULL, count_process, &totals);
    if (listed)
        json_writer_list_end(view->out);
    describe_limits(view, member);
    if (member->spec->kind == SPEC_SCOPE)
        return;
    if (view->counts_cpu)
        totals.cpu_ms = history_count_cpu(&view->client->control->history, member, totals.cpu_ms);
    json_writer_number(view->out, "process_count", totals.count);
    json_writer_number(view->out, "cpu_ms", totals.cpu_ms);
    json_writer_number(view->out, "memory_bytes", totals.memory_bytes);
}

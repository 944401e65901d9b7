/* `restart_memory`. The kernel has no event for it without cgroups, so one timer samples all the
 * services that have it, and stops when none of them runs. */
#include "runtime/internal.h"

#include "base/file.h"
#include "base/size.h"
#include "core/status.h"
#include "output/output.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SAMPLE_SECONDS 1.0

static bool is_watched(const struct member *member)
{
    return member->spec->kind == SPEC_SERVICE && member->spec->policy->restart_memory &&
           member->spec->process->foreground == FOREGROUND_NONE && status_is_running(member) &&
           member->main.host_data;
}

static void add_resident(void *total, pid_t pid)
{
    char path[32], text[128];
    snprintf(path, sizeof path, "/proc/%d/statm", (int)pid);
    file_read_start(AT_FDCWD, path, text, sizeof text);
    *(uint64_t *)total +=
        strtoull(text + strcspn(text, " "), NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE);
}

static void sample(const struct runtime *runtime, struct member *service)
{
    uint64_t used = 0, most = service->spec->policy->restart_memory;
    membership_list(service->main.host_data, add_resident, &used);
    if (used > most && member_outgrew_memory(service))
        output_say(runtime->output, LEVEL_WARNING, service->spec->path,
                   "uses %s of memory, more than restart_memory = %s; restarting it",
                   size_format(used).text, size_format(most).text);
}

static void on_sample(struct ev_loop *loop, ev_timer *timer, int events UNUSED)
{
    struct runtime *runtime = CONTAINER_OF(timer, struct runtime, memory_watch);
    struct member *root = core_root(runtime->driver.core);
    bool found = false;
    MEMBER_EACH_WITHIN (each, root) {
        if (!is_watched(each))
            continue;
        if (!found)
            membership_refresh(runtime->manager);
        found = true;
        sample(runtime, each);
    }
    if (!found)
        ev_timer_stop(loop, timer);
}

void memory_watch_notice(struct runtime *runtime, const struct member *member)
{
    if (!member->spec->policy->restart_memory || ev_is_active(&runtime->memory_watch))
        return;
    ev_timer_init(&runtime->memory_watch, on_sample, SAMPLE_SECONDS, SAMPLE_SECONDS);
    ev_timer_start(runtime->sources.loop, &runtime->memory_watch);
}

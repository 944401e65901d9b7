#include "core/lifecycle/hook.h"

#include "core/internal.h"
#include "core/lifecycle/self_reload.h"
#include "core/lifecycle/task.h"
#include "core/report.h"

#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

void hook_launch(struct hook *hook, enum task_role role, const struct launch *launch)
{
    snprintf(hook->program, sizeof hook->program, "%s", launch->argv[0]);
    hook->task.role = role;
    task_launch(&hook->task, launch);
    /* A hook is timed like a stop from its launch on. Only its leftovers get SIGTERM. */
    task_stop(&hook->task);
    hook->task.signalled_in = TASK_RUNNING;
}

static void run_for(struct member *member, struct task *subject, enum task_role role,
                    spec_words argv)
{
    struct hook *hook = member->extra->hooks;
    while (hook->task.stage != TASK_IDLE || hook->task.role == TASK_ON_ERROR)
        hook = hook->next;
    hook->subject = subject;
    hook_launch(hook, role,
                &(struct launch){.spec = member->tree->spec,
                                 .node = member->spec,
                                 .argv = argv,
                                 .subject = subject ? subject->pid : member_pid(member)});
}

void hook_run(struct member *member, enum task_role role, spec_words argv)
{
    run_for(member, NULL, role, argv);
}

void hook_run_stop_command(struct task *run)
{
    run_for(run->member, run, TASK_STOP_COMMAND, run->member->spec->hooks->stop_command);
}

bool hook_is_stopping(const struct task *run)
{
    const struct member_extra *extra = run->member->extra;
    for (const struct hook *hook = extra ? extra->hooks : NULL; hook; hook = hook->next)
        if (hook->subject == run && hook->task.stage != TASK_IDLE)
            return true;
    return false;
}

void hook_skip(struct member *member, enum task_role role, spec_words argv)
{
    report_fault(member, FAULT_HOOK_SKIPPED, "%s command %s was skipped: no time was left",
                 task_role_name(role), argv[0]);
}

usec_t hook_limit(const struct hook *hook)
{
    const struct member *member = hook->task.member;
    usec_t grace = member_grace(member);
    switch (hook->task.role) {
    case TASK_PROBE: /* the monitor has its own timeout */
        return member->extra->monitor.probe == PROBE_RUNS && hook->task.stage != TASK_LEFTOVERS
                   ? NEVER
                   : 0;
    case TASK_RELOAD_COMMAND:
        if (!self_reload_is_under_way(member))
            return 0;
        return hook->task.stage == TASK_LEFTOVERS ? grace : member->spec->policy->start_timeout;
    case TASK_ON_ERROR:
        return core_of(member)->killing ? 0 : hook->limit;
    case TASK_MAIN:
    case TASK_RETIRING:
    case TASK_STOP_COMMAND:
        return member->stop_pending == STOP_FORCED ? 0 : grace;
    case TASK_CLEANUP:
    case TASK_ON_DISPOSE:
        break;
    }
    if (member->stop_pending == STOP_FORCED)
        return 0;
    /* `grace = 0` is meant for the service's own processes: its cleanup still gets time to run. */
    if (grace == 0)
        grace = member->spec->policy->grace;
    return grace ? grace : SPEC_DEFAULT_GRACE;
}

static void report_end(struct hook *hook, const char *how)
{
    static const enum fault_code codes[] = {
        [TASK_STOP_COMMAND] = FAULT_STOP_COMMAND_FAILED,
        [TASK_CLEANUP] = FAULT_CLEANUP_FAILED,
        [TASK_ON_DISPOSE] = FAULT_HOOK_FAILED,
        [TASK_ON_ERROR] = FAULT_ON_ERROR_FAILED,
    };
    enum task_role role = hook->task.role;
    if (role == TASK_STOP_COMMAND)
        report_run_fault(hook->subject, codes[role], "stop_command %s: %s", hook->program, how);
    else
        report_fault(hook->task.member, codes[role], "%s command %s: %s", task_role_name(role),
                     hook->program, how);
}

static void fall_back_on_stop_signal(struct task *main)
{
    if (main->stage != TASK_RUNNING || main->stop.killed)
        return;
    main->signalled_in = TASK_IDLE;
    main->stop.since = now_of(main->member);
}

static void conclude(struct hook *hook)
{
    struct task *task = &hook->task;
    struct member *member = task->member;
    bool succeeded = task->status == 0;
    struct error how;
    if (task->stop.killed && WIFSIGNALED(task->status))
        error_set(&how, "did not finish in time and was killed");
    else
        task_describe_end(task, &how);

    if (task->role == TASK_PROBE) {
        member_probed(member, succeeded ? NULL : how.message);
    } else if (task->role == TASK_RELOAD_COMMAND) {
        struct error failure;
        error_set(&failure, "reload_command %s: %s", hook->program, how.message);
        self_reload_command_ended(member, succeeded ? NULL : failure.message);
    } else if (!succeeded) {
        report_end(hook, how.message);
        if (task->role == TASK_STOP_COMMAND)
            fall_back_on_stop_signal(hook->subject);
    }
}

static bool advance(struct hook *hook)
{
    struct task *task = &hook->task;
    switch (task_advance(task, (struct stop_rules){.signal = SIGTERM, .grace = hook_limit(hook)})) {
    case TASK_UNCHANGED:
        return false;
    case TASK_KILLED:
        break;
    case TASK_GIVEN_UP:
        report_fault(
            task->member, task->role == TASK_ON_ERROR ? FAULT_ON_ERROR_FAILED : FAULT_UNKILLABLE,
            "%s command %s would not die of SIGKILL", task_role_name(task->role), hook->program);
        task_release(task);
        if (task->role == TASK_RELOAD_COMMAND)
            self_reload_command_ended(task->member, "its reload_command did not finish");
        break;
    case TASK_ENDED:
        conclude(hook);
        break;
    }
    return true;
}

bool hook_advance_all(struct member *member)
{
    bool changed = false;
    for (struct hook *hook = member->extra ? member->extra->hooks : NULL; hook; hook = hook->next)
        if (hook->task.stage != TASK_IDLE)
            changed |= advance(hook);
    return changed;
}

const struct hook *hook_find_busy(const struct member *member)
{
    for (struct hook *hook = member->extra ? member->extra->hooks : NULL; hook; hook = hook->next)
        if (hook->task.stage != TASK_IDLE && hook->task.role != TASK_ON_ERROR)
            return hook;
    return NULL;
}

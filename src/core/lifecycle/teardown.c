/* Stops one member: when its stop is allowed, which signal and grace a service gets, and how a
 * scope waits for its members. task.c sends the signals. */
#include "core/internal.h"
#include "core/lifecycle/desired.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/overlap.h"
#include "core/lifecycle/sequencer.h"
#include "core/lifecycle/task.h"
#include "core/report.h"

#include <signal.h>

bool teardown_is_allowed(struct member *member)
{
    if (member->stop_pending == STOP_AWAITS_SCOPE && !sequencer_stop_blocker(member))
        member->stop_pending = STOP_ALLOWED;
    return member->stop_pending >= STOP_ALLOWED;
}

void teardown_begin_cleaning(struct member *member)
{
    /* A job's cleanup undoes its work, which has to last until the job is stopped. */
    bool cleans = member->owes_cleanup && (member->stop_pending || member->spec->kind != SPEC_JOB);
    if (cleans)
        member->owes_cleanup = false;
    if (member->extra)
        member->extra->cleanups_left = cleans ? member->spec->hooks->cleanup.count : 0;
    member->stage = STAGE_CLEANING;
}

/* With what EXTEND_TIMEOUT_USEC has added, which a client's --grace overrules. */
usec_t teardown_grace(const struct member *service)
{
    usec_t grace = member_grace(service), since = service->main.stop.since;
    usec_t until = service->extra ? service->extra->monitor.stop_extension : 0;
    return service->grace == NEVER && until > since && until - since > grace ? until - since
                                                                             : grace;
}

/* The command has a time limit of its own. If it fails, the stop signal gets a whole grace. */
static bool awaits_stop_command(const struct task *run)
{
    return hook_is_stopping(run) && run->stage == TASK_RUNNING && member_grace(run->member) > 0;
}

static usec_t time_to_stop(const struct task *run)
{
    if (run->member->stop_pending == STOP_FORCED)
        return 0;
    if (awaits_stop_command(run))
        return NEVER;
    return run->role == TASK_MAIN ? teardown_grace(run->member) : member_grace(run->member);
}

static int stop_signal(const struct member *service)
{
    int received = core_of(service)->shutdown_signal;
    int declared = service->spec->policy->stop_signal;
    if (received && service->spec->process->foreground == FOREGROUND_DAEMON)
        return received;
    /* `stop_signal = none` would wait for a command whose client has gone. */
    if (!declared && member_is_transient_top(service) && service->cause == CAUSE_CLIENT_EXIT)
        return SIGTERM;
    return declared;
}

void teardown_begin_run(struct task *run)
{
    struct member *service = run->member;
    bool has_command = service->spec->hooks->stop_command;
    task_stop(run);
    if (run->stage != TASK_RUNNING || !time_to_stop(run))
        return;
    /* A paused process cannot finish. A stop signal brings its own SIGCONT. */
    if (has_command || !stop_signal(service))
        host_of(service)->signal(host_of(service), run, SIGCONT, TARGET_TREE);
    if (has_command) {
        run->signalled_in = TASK_RUNNING; /* the command replaces the signal */
        hook_run_stop_command(run);
    }
}

void teardown_begin_service(struct member *service)
{
    monitor_end(service);
    service->stage = STAGE_STOPPING;
    service->due = NEVER;
    if (task_main_lives(&service->main))
        service->timeline.signalled = now_of(service);
    teardown_begin_run(&service->main);
    overlap_stop_old_run(service);
}

static void report_kill(const struct task *run, usec_t grace)
{
    const char *who = run->stage == TASK_LEFTOVERS ? "what it left behind " : "";
    struct log_hold hold = member_log_hold(run->member);
    if (grace == 0)
        report_run_fault(run, FAULT_GRACE_EXCEEDED, "%shad no time left to stop, and was killed",
                         who);
    else if (hold.since)
        report_run_fault(run, FAULT_GRACE_EXCEEDED,
                         "%swas held back by its log, since %s cannot be written, and was killed "
                         "after %s",
                         who, hold.destination, duration_format(grace).text);
    else
        report_run_fault(run, FAULT_GRACE_EXCEEDED, "%sdid not stop within %s, and was killed", who,
                         duration_format(grace).text);
}

bool teardown_advance_run(struct task *run)
{
    struct stop_rules rules = {
        .signal = stop_signal(run->member),
        .target = run->member->spec->policy->stop_target,
        .grace = time_to_stop(run),
    };
    switch (task_advance(run, rules)) {
    case TASK_KILLED:
        report_kill(run, rules.grace);
        return true;
    case TASK_GIVEN_UP:
        report_run_fault(run, FAULT_UNKILLABLE, "a process is still there %s after SIGKILL",
                         duration_format(STOP_SEQUENCE_KILL_WAIT).text);
        break;
    case TASK_ENDED:
    case TASK_UNCHANGED:
        break;
    }
    return false;
}

bool teardown_advance_service(struct member *service)
{
    struct task *main = &service->main;
    if (teardown_advance_run(main))
        return true;
    if ((main->stage != TASK_IDLE && !main->stop.given_up) || hook_find_busy(service) ||
        overlap_is_under_way(service))
        return false;
    service->owes_cleanup |= main->ran;
    teardown_begin_cleaning(service);
    return true;
}

bool teardown_release_unkillable(struct member *service)
{
    if (!service->main.stop.given_up || service->main.stage != TASK_OVER)
        return false;
    task_release(&service->main);
    return true;
}

void teardown_begin_scope(struct member *scope)
{
    scope->stage = STAGE_STOPPING;
    scope->due = NEVER;
    if (scope->owes_cleanup) {
        scope->timeline.signalled = now_of(scope);
        scope->due = duration_after(now_of(scope), scope->spec->policy->deadline);
    }
    sequencer_begin_down(scope);
}

bool teardown_advance_scope(struct member *scope)
{
    if (!sequencer_advance(scope))
        return false;
    struct spec_commands hooks = scope->spec->hooks->on_dispose;
    for (size_t i = 0; scope->owes_cleanup && i < hooks.count; i++) {
        if (scope->stop_pending == STOP_FORCED)
            hook_skip(scope, TASK_ON_DISPOSE, hooks.items[i]);
        else
            hook_run(scope, TASK_ON_DISPOSE, hooks.items[i]);
    }
    scope->stage = STAGE_HOOKS;
    return true;
}

bool teardown_check_deadline(struct member *scope)
{
    if (!scope->stop_pending || scope->stop_pending == STOP_FORCED ||
        !member_reached(scope, scope->due))
        return false;
    report_fault(scope, FAULT_DEADLINE_EXCEEDED, "passed its deadline of %s; killing what remains",
                 duration_format(scope->spec->policy->deadline).text);
    desired_force(scope);
    return true;
}

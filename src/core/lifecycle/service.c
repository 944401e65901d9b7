#include "core/lifecycle/service.h"

#include "core/internal.h"
#include "core/lifecycle/exit_policy.h"
#include "core/lifecycle/hook.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/monitor.h"
#include "core/lifecycle/restart_policy.h"
#include "core/lifecycle/task.h"
#include "core/report.h"
#include "spec/layout.h"

#include <signal.h>

/* A program that succeeds this soon and leaves processes behind has gone into the background. */
#define DAEMONISING_TIME (2 * SECOND)
#define SPAWN_ANSWER_TIME (500 * MILLISECOND)

static bool is_job(const struct member *service)
{
    return service->spec->kind == SPEC_JOB;
}

static void launch(struct member *service)
{
    const struct spec_policy *policy = service->spec->policy;
    if (service->result == RUN_RESULT_AGAIN || (service->start_succeeded && !is_job(service)))
        service->restarts++;
    service->rerun = false;
    service->due = duration_after(now_of(service), policy->start_timeout);
    lifecycle_mark_started(service);
    monitor_begin_start(service);
    if (service->main.stop.given_up) {
        exit_policy_went_wrong(service, FAULT_SPAWN_FAILED,
                               "cannot start: a process of its last run has still not died");
        lifecycle_begin_cleaning(service);
        return;
    }
    task_launch(&service->main, &(struct launch){.spec = service->tree->spec,
                                                 .node = service->spec,
                                                 .argv = service->spec->argv});
}

void service_start(struct member *service)
{
    if (!spec_node_recurs(service->spec)) {
        launch(service);
        return;
    }
    service->result = RUN_RESULT_NONE;
    service->extra->next_run = duration_after(now_of(service), service->spec->triggers->every);
    lifecycle_mark_ready(service, STAGE_DONE);
}

void service_follow_spec(struct member *service, const struct spec_node *before)
{
    usec_t every = service->spec->triggers->every;
    if (every != before->triggers->every && service->extra)
        service->extra->next_run = duration_after(now_of(service), every);
    if (layout_equal(&layout_checks, before->checks, service->spec->checks))
        return;
    monitor_probe_anew(service);
    if (service->stage == STAGE_RUNNING)
        monitor_begin_run(service);
}

static usec_t time_to_stop(const struct member *service)
{
    return service->forced ? 0 : member_grace(service);
}

static void begin_ending(struct member *service)
{
    struct task *main = &service->main;
    spec_words stop_command = service->spec->hooks->stop_command;
    monitor_end(service);
    service->stage = STAGE_STOPPING;
    service->due = NEVER;
    task_stop(main);
    if (!task_main_lives(main))
        return;
    service->timeline.signalled = now_of(service);
    if (stop_command && main->stage == TASK_RUNNING && time_to_stop(service)) {
        main->signalled = true; /* until the command fails */
        hook_run(service, TASK_STOP_COMMAND, stop_command);
    }
}

static bool seems_to_daemonise(const struct member *service)
{
    return service->main.stage == TASK_LEFTOVERS && service->main.status == 0 &&
           now_of(service) - service->timeline.started < DAEMONISING_TIME;
}

static void suggest_pid_file(struct member *service)
{
    bool could_have_one = !is_job(service) &&
                          service->spec->process->foreground == FOREGROUND_NONE &&
                          service->spec->process->input == INPUT_NONE;
    if (could_have_one && !service->spec->checks->pid_file && seems_to_daemonise(service))
        report_fault(service, FAULT_LEFT_PROCESSES,
                     "exited at once and left processes behind, which are being stopped; if it "
                     "daemonises, give it its foreground flag or set pid_file");
}

/* The main process has ended, and we had not asked it to. */
static void judge_exit(struct member *service)
{
    const struct task *main = &service->main;
    bool succeeded =
        !main->refused && restart_policy_is_success(service->spec->policy, main->status);
    bool was_ready = service->stage == STAGE_RUNNING || is_job(service);
    service->last_status = main->status;
    if (service->stop_pending)
        return;
    suggest_pid_file(service);
    if (succeeded && was_ready) {
        exit_policy_went_well(service);
        return;
    }
    struct error how, message;
    task_describe_end(main, &how);
    error_set(&message, "%s%s", how.message,
              was_ready || main->refused ? "" : " before it was ready");
    exit_policy_went_wrong(service, main->refused ? FAULT_SPAWN_FAILED : FAULT_EXITED,
                           message.message);
}

static void describe_timeout(const struct member *service, struct error *trouble)
{
    struct duration_text timeout = duration_format(service->spec->policy->start_timeout);
    const char *probe = service->spec->checks->ready.text, *complaint = monitor_complaint(service);
    if (is_job(service))
        error_set(trouble, "did not finish within %s", timeout.text);
    else if (probe)
        error_set(trouble, "was not ready within %s (%s%s%s)", timeout.text, probe,
                  *complaint ? ": " : "", complaint);
    else
        error_set(trouble, "was not ready within %s", timeout.text);
}

/* A pause of the daemon also stops the spawning thread, so the program may have been ready in time
 * although its exec has not been reported. */
static bool awaits_overdue_spawn(struct member *service)
{
    struct task *main = &service->main;
    if (main->stage != TASK_SPAWNING)
        return false;
    if (!main->stop.since)
        main->stop.since = now_of(service);
    return service->ready_reported ||
           !member_reached(service, main->stop.since + SPAWN_ANSWER_TIME);
}

static bool is_in_trouble(struct member *service, enum fault_code *code, struct error *trouble)
{
    if (service->stage == STAGE_RUNNING)
        return monitor_sees_trouble(service, code, trouble);
    if (!member_reached(service, service->due) || awaits_overdue_spawn(service))
        return false;
    *code = FAULT_START_TIMEOUT;
    describe_timeout(service, trouble);
    return true;
}

static bool note_progress_of_start(struct member *service)
{
    const struct task *main = &service->main;
    if (main->stage != TASK_SPAWNING && !service->spec->policy->await_ready &&
        !service->unblocks_next)
        lifecycle_mark_arrived(service);
    if (!main->ran || main->refused || is_job(service) || !monitor_sees_ready(service))
        return false;
    lifecycle_mark_ready(service, STAGE_RUNNING);
    monitor_begin_run(service);
    return true;
}

/* It is leaving, and runs on unwatched until its turn. */
static bool await_turn(struct member *service)
{
    if (lifecycle_has_turn(service)) {
        begin_ending(service);
        return true;
    }
    bool was_probing = service->extra && service->extra->monitor.probe != PROBE_RESTS;
    monitor_end(service);
    return was_probing;
}

bool service_run(struct member *service)
{
    if (service->stage == STAGE_STARTING && !service->stop_pending &&
        note_progress_of_start(service))
        return true;
    if (!task_main_lives(&service->main)) {
        judge_exit(service);
        begin_ending(service);
        return true;
    }
    if (service->stop_pending)
        return await_turn(service);

    enum fault_code code;
    struct error trouble;
    if (is_in_trouble(service, &code, &trouble)) {
        exit_policy_went_wrong(service, code, trouble.message);
    } else if (service->rerun && !is_job(service)) {
        service->result = RUN_RESULT_AGAIN;
        service->backoff_step = 0;
    } else {
        return false;
    }
    if (!service->stop_pending)
        begin_ending(service);
    return true;
}

static int stop_signal(const struct member *service)
{
    int received = core_of(service)->shutdown_signal;
    int declared = service->spec->policy->stop_signal;
    if (received && service->spec->process->foreground == FOREGROUND_DAEMON)
        return received;
    /* There is no one left to drain for. */
    if (!declared && member_is_transient_top(service) && service->cause == CAUSE_CLIENT_EXIT)
        return SIGTERM;
    return declared;
}

static void report_kill(struct member *service)
{
    const char *who = service->main.stage == TASK_LEFTOVERS ? "what it left behind " : "";
    if (time_to_stop(service) == 0)
        report_fault(service, FAULT_GRACE_EXCEEDED, "%shad no time left to stop, and was killed",
                     who);
    else
        report_fault(service, FAULT_GRACE_EXCEEDED, "%sdid not stop within %s, and was killed", who,
                     duration_format(member_grace(service)).text);
}

bool service_end(struct member *service)
{
    struct task *main = &service->main;
    struct stop_rules rules = {
        .signal = stop_signal(service),
        .target = service->spec->policy->stop_target,
        .grace = time_to_stop(service),
    };
    switch (task_advance(main, rules)) {
    case NEWS_KILLED:
        report_kill(service);
        return true;
    case NEWS_ABANDONED:
        report_fault(service, FAULT_UNKILLABLE, "a process is still there %s after SIGKILL",
                     duration_format(STOP_SEQUENCE_KILL_WAIT).text);
        break;
    case NEWS_ENDED:
    case NEWS_NONE:
        break;
    }
    if ((main->stage != TASK_IDLE && !main->stop.given_up) || hook_find_busy(service))
        return false;
    service->owes_cleanup |= main->ran;
    lifecycle_begin_cleaning(service);
    return true;
}

bool service_mind_abandoned(struct member *service)
{
    if (!service->main.stop.given_up || service->main.stage != TASK_OVER)
        return false;
    task_release(&service->main);
    return true;
}

static void skip_missed_runs(struct member *job)
{
    usec_t every = job->spec->triggers->every, now = now_of(job);
    if (every != NEVER && job->extra->next_run <= now)
        job->extra->next_run += ((now - job->extra->next_run) / every + 1) * every;
}

void service_rest(struct member *service)
{
    const struct spec_triggers *triggers = service->spec->triggers;
    lifecycle_mark_ready(service, STAGE_DONE);
    if (is_job(service)) {
        skip_missed_runs(service);
    } else if (triggers->listen_count && !service->spec->policy->autostart) {
        service->stage = STAGE_IDLE;
        service->desired = DESIRED_STANDBY;
    } else if (!triggers->watch) {
        lifecycle_close(service);
    }
}

static bool scope_is_active(const struct member *job)
{
    return job->parent->stage == STAGE_RUNNING;
}

bool service_await_trigger(struct member *service)
{
    if (service->spec->triggers->every != NEVER &&
        member_reached(service, service->extra->next_run)) {
        skip_missed_runs(service);
        member_scheduled(service);
        return true;
    }
    if (!service->rerun)
        return false;
    launch(service);
    return true;
}

void member_scheduled(struct member *member)
{
    if (member->stage == STAGE_DONE && scope_is_active(member))
        member_files_changed(member);
}

void member_files_changed(struct member *member)
{
    if (member->desired == DESIRED_UP && !member->stop_pending && member->open) {
        member->rerun = true;
        member_wake(member);
    }
}

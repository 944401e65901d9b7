/* A service or job from its launch to the end of its run, and what triggers the next. */
#include "core/internal.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/overlap.h"
#include "core/lifecycle/restart_policy.h"
#include "core/lifecycle/self_reload.h"
#include "core/lifecycle/task.h"
#include "core/member_extra.h"
#include "core/report.h"
#include "spec/layout.h"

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
    bool restarts =
        service->result == RUN_RESULT_AGAIN || (service->start_succeeded && !is_job(service));
    service->restarts += restarts && !(service->restart_awaited && overlap_keeps_old_run(service));
    if (service->rerun)
        service->start_reason = service->rerun_reason;
    else
        service->start_reason =
            restarts ? START_RESTART : upcalls_of(service)->start_reason(service);
    service->rerun = false;
    service->due = duration_after(now_of(service), policy->start_timeout);
    stage_enter_starting(service);
    monitor_begin_start(service);
    if (service->main.stop.given_up) {
        exit_policy_end_run(service, RUN_END_FAULT, FAULT_SPAWN_FAILED,
                            "cannot start: a process of its last run has still not died");
        teardown_begin_cleaning(service);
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
    stage_enter_ready(service, STAGE_DONE);
}

void service_follow_spec(struct member *service, const struct spec_node *before)
{
    usec_t every = service->spec->triggers->every;
    if (every != before->triggers->every && service->extra)
        service->extra->next_run = duration_after(now_of(service), every);
    if (layout_equal(&layout_checks, before->checks, service->spec->checks))
        return;
    monitor_reset_probe(service);
    if (service->stage == STAGE_RUNNING)
        monitor_begin_run(service);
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

/* A clean exit just before a planned restart only saves the stop signal. */
static enum run_end end_by_exit(const struct member *service)
{
    bool is_planned = service->rerun && service->stage == STAGE_RUNNING &&
                      restart_policy_is_success(service->spec->policy, service->main.status);
    return is_planned ? RUN_END_RERUN : RUN_END_EXIT;
}

/* The main process has ended, and we had not asked it to. */
static void handle_exit(struct member *service)
{
    const struct task *main = &service->main;
    bool was_ready = service->stage == STAGE_RUNNING || is_job(service);
    service->last_status = main->status;
    if (service->stop_pending)
        return;
    suggest_pid_file(service);
    struct error how, message;
    task_describe_end(main, &how);
    enum fault_code code = main->refused ? FAULT_SPAWN_FAILED : FAULT_EXITED;
    struct host *host = host_of(service);
    if (host->oom_killed && host->oom_killed(host, main, &how))
        code = FAULT_OOM_KILLED;
    error_set(&message, "%s%s", how.message,
              was_ready || main->refused ? "" : " before it was ready");
    if (overlap_keeps_old_run(service))
        overlap_fail(service, code, message.message);
    else
        exit_policy_end_run(service, end_by_exit(service), code, message.message);
}

static void describe_timeout(const struct member *service, struct error *trouble)
{
    struct duration_text timeout = duration_format(service->spec->policy->start_timeout);
    const char *probe = service->spec->checks->ready.text,
               *last_failure = monitor_last_failure(service);
    if (is_job(service))
        error_set(trouble, "did not finish within %s", timeout.text);
    else if (probe)
        error_set(trouble, "was not ready within %s (%s%s%s)", timeout.text, probe,
                  *last_failure ? ": " : "", last_failure);
    else
        error_set(trouble, "was not ready within %s", timeout.text);
}

/* SIGSTOP to the daemon also pauses the spawn thread, so a program may have been ready in time
 * although its exec has not been reported. start_timeout waits a little for that report. */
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
        return !service->main.outdated && monitor_sees_trouble(service, code, trouble);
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
        stage_unblock_next(service);
    if (!main->ran || main->refused || is_job(service) || !monitor_sees_ready(service))
        return false;
    stage_enter_ready(service, STAGE_RUNNING);
    monitor_begin_run(service);
    overlap_stop_old_run(service);
    return true;
}

/* A service with a pending stop runs on, without probes, until the stop is allowed. */
static bool await_stop(struct member *service)
{
    if (teardown_is_allowed(service)) {
        teardown_begin_service(service);
        return true;
    }
    bool was_probing = service->extra && service->extra->monitor.probe != PROBE_IDLE;
    monitor_end(service);
    return was_probing;
}

/* A later change has overtaken the new run, so there is no use in waiting for it. */
static bool is_superseded(const struct member *service)
{
    return service->main.outdated || (service->rerun && !service->restart_awaited);
}

static bool falls_back_on_old_run(struct member *service)
{
    if (!task_main_lives(&service->main))
        handle_exit(service);
    else if (service->stop_pending || !is_superseded(service))
        return false;
    if (overlap_keeps_old_run(service))
        overlap_fall_back(service);
    return true;
}

static bool restart_as_planned(struct member *service)
{
    if (service->stage == STAGE_RUNNING && service->spec->policy->overlap) {
        overlap_begin(service);
        launch(service);
    } else {
        exit_policy_end_run(service, RUN_END_RERUN, FAULT_EXITED, NULL);
        teardown_begin_service(service);
    }
    return true;
}

bool service_run(struct member *service)
{
    if (overlap_keeps_old_run(service) && falls_back_on_old_run(service))
        return true;
    if (service->stage == STAGE_STARTING && !service->stop_pending &&
        note_progress_of_start(service))
        return true;
    if ((service->stop_pending || !task_main_lives(&service->main)) && self_reload_cancel(service))
        return true;
    if (!task_main_lives(&service->main)) {
        handle_exit(service);
        teardown_begin_service(service);
        return true;
    }
    if (service->stop_pending)
        return await_stop(service);

    enum fault_code code;
    struct error trouble;
    if (!is_in_trouble(service, &code, &trouble)) {
        if (service->rerun && !is_job(service) && !overlap_is_under_way(service))
            return self_reload_cancel(service) || restart_as_planned(service);
        return self_reload_advance(service);
    }
    if (overlap_keeps_old_run(service)) {
        overlap_fail(service, code, trouble.message);
        return true;
    }
    exit_policy_end_run(service, RUN_END_FAULT, code, trouble.message);
    self_reload_cancel(service);
    if (!service->stop_pending)
        teardown_begin_service(service);
    return true;
}

static void skip_missed_runs(struct member *job)
{
    usec_t every = job->spec->triggers->every, now = now_of(job);
    if (every != NEVER && job->extra->next_run <= now)
        job->extra->next_run += ((now - job->extra->next_run) / every + 1) * every;
}

void service_enter_done(struct member *service)
{
    const struct spec_triggers *triggers = service->spec->triggers;
    stage_enter_ready(service, STAGE_DONE);
    if (is_job(service)) {
        skip_missed_runs(service);
    } else if (spec_node_stands_by(service->spec)) {
        service->stage = STAGE_IDLE;
        service->desired = DESIRED_STANDBY;
    } else if (!triggers->watch && !service->rerun) {
        stage_close(service);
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

static void trigger(struct member *member, enum start_reason reason)
{
    bool is_up = member->desired == DESIRED_UP && !member->stop_pending;
    if (member->open && (is_up || member->awaits_change)) {
        member->rerun = true;
        member->rerun_reason = reason;
        member_wake(member);
    }
}

void member_scheduled(struct member *member)
{
    if (member->stage == STAGE_DONE && scope_is_active(member))
        trigger(member, START_SCHEDULE);
}

bool member_outgrew_memory(struct member *member)
{
    if (member->rerun)
        return false;
    trigger(member, START_MEMORY);
    return member->rerun;
}

void member_files_changed(struct member *member)
{
    trigger(member, START_WATCH);
}

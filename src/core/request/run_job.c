/* The request behind `run`. A job that is up runs again as if by its schedule, so a failure stops
 * nothing. For a job that is down, the request first turns into a start. */
#include "core/lifecycle/task.h"
#include "core/request/request_internal.h"

static bool admit(struct request *request);

static bool has_run_since(const struct member *job, usec_t moment)
{
    const struct timeline *run = &job->timeline;
    return run->gone ? run->gone >= moment : run->started && !task_main_lives(&job->main);
}

static bool finish(struct request *request)
{
    struct member *job = request->targets.count ? request->targets.members[0] : NULL;
    if (job && (!request->failed || has_run_since(job, request->began)))
        request->last_status = job->last_status;
    /* A schedule that was off must not stay on. */
    if (job && request->stops_afterwards && !request->core->shutting_down &&
        !core_stop(request->core, (struct targets){&job, 1}, NEVER, (struct reply){0}))
        return request_finish_without_memory(request);
    return request_finish(request);
}

static bool is_between_runs(const struct member *job)
{
    return job->stage == STAGE_DONE && !job->rerun;
}

static bool await_end(struct request *request)
{
    if (request->targets.count == 0)
        return finish(request);
    const struct member *job = request->targets.members[0];
    if (member_is_job_past_its_start(job) && !is_between_runs(job)) {
        request->awaited = job;
        return false;
    }
    if (job->result != RUN_RESULT_DONE) /* a run that has failed has given its cause already */
        request_fail(request, job, FAULT_CANCELLED, "was stopped before it had finished");
    return finish(request);
}

/* The start of a recurring job only sets its schedule going. That of any other is its run. */
static bool after_start(struct request *request)
{
    request->kind = REQUEST_RUN_JOB;
    if (request->failed || !spec_node_recurs(request->targets.members[0]->spec))
        return finish(request);
    request->stops_afterwards |= request->newly_wanted.count > 0;
    request->admitted = false;
    batch_clear(&request->down);
    batch_clear(&request->newly_wanted);
    request->advance = admit;
    return true;
}

static bool admit(struct request *request)
{
    if (request->failed || request_refuses_disposing(request, NULL))
        return request_finish(request);
    struct member *job = request->targets.members[0];
    request->began = request->core->now;
    if (!member_is_job_past_its_start(job) && !request->after_start) {
        request->kind = REQUEST_START;
        request->after_start = after_start;
        request->advance = start_admit;
    } else if (!member_is_job_past_its_start(job)) {
        request_fail_as_stopped(request, job);
    } else if (!is_between_runs(job)) {
        request->obstacle = job;
        return false;
    } else {
        job->rerun = request->admitted = true;
        job->rerun_reason = START_REQUEST;
        member_wake(job);
        request->advance = await_end;
    }
    return true;
}

struct request *core_run_job(struct member *job, struct reply reply)
{
    struct request *request =
        request_new(core_of(job), REQUEST_RUN_JOB, (struct targets){&job, 1}, reply);
    if (request)
        request->advance = admit;
    return request;
}

bool request_has_begun(const struct request *request)
{
    return request->admitted;
}

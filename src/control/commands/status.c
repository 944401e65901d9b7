/* status, metrics and health. */
#include "base/signals.h"
#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"
#include "output/log.h"

static void describe_with_usage(const struct view *view, const struct member *member)
{
    describe_status(view, member);
    describe_usage(view, member, false);
}

static void describe_in_full(const struct view *view, const struct member *member)
{
    describe_status(view, member);
    describe_declaration(view, member);
    describe_usage(view, member, true);
    describe_last_lines(view, "lines", member, false);
}

static void run_status(const struct call *call)
{
    member_describer *describe = call->usage ? describe_with_usage : describe_status;
    if (call->member->spec->kind != SPEC_SCOPE)
        describe = describe_in_full;
    struct view view =
        describe == describe_status ? view_of(call->client) : view_with_processes(call->client);
    answer_begin(call->client, true);
    describe_daemon(&view);
    describe_members(&view, call->member, describe);
    json_writer_line_end(view.out);
}

const struct command command_status = {
    .name = "status",
    .optional = TAKES_PATH | TAKES_USAGE,
    .reads_only = true,
    .run = run_status,
};

static void describe_job(const struct view *view, const struct member *job)
{
    usec_t last_success = history_last_success(&view->client->control->history, job);
    json_writer_number(view->out, "last_success_time_ms", last_success / MILLISECOND);
    if (job->last_status != -1)
        json_writer_number(view->out, "last_status", wait_status_code(job->last_status));
}

static void describe_metrics(const struct view *view, const struct member *member)
{
    if (member->spec->kind == SPEC_JOB)
        describe_job(view, member);
    describe_status(view, member);
    describe_usage(view, member, false);
    json_writer_flag(view->out, "healthy", !member_find_unhealthy(member));
    uint64_t dropped = log_dropped(view->host->log_of(member));
    if (dropped)
        json_writer_number(view->out, "dropped_lines", (int64_t)dropped);
}

static void run_metrics(const struct call *call)
{
    struct view view = view_with_processes(call->client);
    view.counts_cpu = true;
    answer_begin(call->client, true);
    describe_daemon(&view);
    json_writer_number(view.out, "clients", (int64_t)call->control->client_count);
    describe_members(&view, call->member, describe_metrics);
    json_writer_line_end(view.out);
}

const struct command command_metrics = {
    .name = "metrics",
    .reads_only = true,
    .run = run_metrics,
};

static const char *unhealthy_reason(const struct member *culprit)
{
    enum member_state state = member_state(culprit);
    if (state == STATE_RUNNING)
        return culprit->spec->kind == SPEC_JOB ? "still running" : "failing its health check";
    return state == STATE_BACKOFF ? "waiting to be restarted" : member_state_name(state);
}

static void run_health(const struct call *call)
{
    const struct member *culprit = member_find_unhealthy(call->member);
    struct buffer *out = answer_begin(call->client, !culprit);
    json_writer_flag(out, "healthy", !culprit);
    if (culprit) {
        answer_begin_error(out, fault_code_name(FAULT_UNHEALTHY), "%s is %s", culprit->spec->path,
                           unhealthy_reason(culprit));
        json_writer_text(out, "path", culprit->spec->path);
        json_writer_object_end(out);
    }
    json_writer_line_end(out);
}

const struct command command_health = {
    .name = "health",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_health,
};

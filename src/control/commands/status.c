/* status, metrics and health. */
#include "base/signals.h"
#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"
#include "core/health.h"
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
    json_writer_flag(view->out, "healthy", !health_find(member, false));
    json_writer_flag(view->out, "healthy_strict", !health_find(member, true));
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

static void describe_ignored(void *view, const struct member *member)
{
    describe_unhealthy(view, member);
}

static void run_health(const struct call *call)
{
    const struct member *culprit = health_find(call->member, call->strict);
    struct view view = view_of(call->client);
    struct buffer *out = answer_begin(call->client, !culprit);
    json_writer_flag(out, "healthy", !culprit);
    if (culprit) {
        struct error problem;
        describe_health_in_words(&view, culprit, &problem);
        answer_begin_error(out, fault_code_name(FAULT_UNHEALTHY), "%s %s", culprit->spec->path,
                           problem.message);
        json_writer_text(out, "path", culprit->spec->path);
        json_writer_object_end(out);
    } else if (health_find(call->member, true)) {
        json_writer_list(out, "ignored");
        health_each(call->member, describe_ignored, &view);
        json_writer_list_end(out);
    }
    json_writer_line_end(out);
}

const struct command command_health = {
    .name = "health",
    .optional = TAKES_PATH | TAKES_STRICT,
    .reads_only = true,
    .run = run_health,
};

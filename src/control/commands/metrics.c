#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"
#include "output/log.h"

static void describe_figures(const struct view *view, const struct member *member)
{
    describe_condition(view, member);
    describe_usage(view, member, false);
    json_writer_flag(view->out, "healthy", !member_find_unhealthy(member));
    uint64_t dropped = log_dropped(view->host->log_of(member));
    if (dropped)
        json_writer_number(view->out, "dropped_lines", (int64_t)dropped);
}

static void run_metrics(const struct call *call)
{
    struct view view = view_with_processes(call->client);
    answer_begin(call->client, true);
    describe_daemon(&view);
    json_writer_number(view.out, "clients", (int64_t)call->control->client_count);
    describe_members(&view, call->member, describe_figures);
    json_writer_line_end(view.out);
}

const struct command command_metrics = {
    .name = "metrics",
    .reads_only = true,
    .run = run_metrics,
};

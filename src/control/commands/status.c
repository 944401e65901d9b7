#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"

static void describe_with_usage(const struct view *view, const struct member *member)
{
    describe_condition(view, member);
    describe_usage(view, member, false);
}

static void describe_in_full(const struct view *view, const struct member *member)
{
    describe_condition(view, member);
    describe_declaration(view, member);
    describe_usage(view, member, true);
    describe_last_lines(view, "lines", member, false);
}

static void run_status(const struct call *call)
{
    member_describer *describe = call->usage ? describe_with_usage : describe_condition;
    if (call->member->spec->kind != SPEC_SCOPE)
        describe = describe_in_full;
    struct view view =
        describe == describe_condition ? view_of(call->client) : view_with_processes(call->client);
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

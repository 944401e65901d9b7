#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"

static void describe_moment(const struct view *view, const char *key, usec_t moment)
{
    if (moment)
        json_writer_number(view->out, key, moment - view->client->control->daemon.started);
    else
        json_writer_json(view->out, key, "null");
}

static void describe_times(const struct view *view, const struct member *member)
{
    describe_moment(view, "started_us", member->timeline.started);
    describe_moment(view, "ready_us", member->timeline.ready);
    describe_moment(view, "signalled_us", member->timeline.signalled);
    describe_moment(view, "gone_us", member->timeline.gone);
    json_writer_number(view->out, "tier", (int64_t)member->start_order);

    const struct spec_nodes *after = &member->spec->links->after;
    if (after->count == 0)
        return;
    json_writer_list(view->out, "after");
    for (size_t i = 0; i < after->count; i++)
        json_writer_text(view->out, NULL, after->items[i]->path);
    json_writer_list_end(view->out);
}

static void run_timeline(const struct call *call)
{
    struct view view = view_of(call->client);
    answer_begin(call->client, true);
    describe_moment(&view, "now_us", view.now);
    describe_members(&view, call->member, describe_times);
    json_writer_line_end(view.out);
}

const struct command command_timeline = {
    .name = "timeline",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_timeline,
};

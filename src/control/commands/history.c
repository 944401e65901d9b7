#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"

static void describe_run(const struct view *view, const struct member *member,
                         const struct run *run)
{
    struct buffer *out = view->out;
    json_writer_object(out, NULL);
    json_writer_number(out, "time_ms", run->wall_time / MILLISECOND);
    json_writer_number(out, "duration_ms",
                       ((run->ended ? run->ended : view->now) - run->started) / MILLISECOND);
    json_writer_nonzero(out, "pid", run->ended ? run->pid : member_pid(member));
    json_writer_text(out, "reason", start_reason_name(run->reason));
    if (run->file)
        json_writer_text(out, "file", run->file);
    json_writer_flag(out, "running", !run->ended);
    if (run->status != -1) {
        json_writer_object(out, "exit");
        describe_exit(out, run->status);
        json_writer_object_end(out);
    }
    if (run->stopped_by)
        json_writer_text(out, "stopped_by", run->stopped_by);
    if (run->code) {
        json_writer_object(out, "error");
        json_writer_text(out, "code", run->code);
        json_writer_text(out, "message", view->client->may_command ? run->message : "had an error");
        json_writer_object_end(out);
    }
    if (run->lines)
        json_writer_json(out, "lines", run->lines);
    json_writer_object_end(out);
}

static void describe_runs(const struct view *view, const struct member *member)
{
    struct run runs[HISTORY_LENGTH];
    size_t count = history_runs(&view->client->control->history, member, runs);
    json_writer_list(view->out, "runs");
    for (size_t i = 0; i < count; i++)
        describe_run(view, member, &runs[i]);
    json_writer_list_end(view->out);
}

static void run_history(const struct call *call)
{
    struct view view = view_of(call->client);
    answer_begin(call->client, true);
    describe_members(&view, call->member, describe_runs);
    json_writer_line_end(view.out);
}

const struct command command_history = {
    .name = "history",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_history,
};

#include "base/text.h"
#include "control/answer.h"
#include "control/command.h"
#include "control/describe.h"
#include "core/status.h"

static void describe_resource(void *context, const char *type, const char *name)
{
    const struct view *view = context;
    json_writer_object(view->out, NULL);
    json_writer_text(view->out, "type", type);
    json_writer_text(view->out, "name", view->client->may_command ? name : "");
    json_writer_object_end(view->out);
}

/* `due` is NEVER for one that is not running, or whose time we do not know. */
static void describe_timer(const struct view *view, const char *name, usec_t due)
{
    json_writer_object(view->out, NULL);
    json_writer_text(view->out, "type", "timer");
    json_writer_text(view->out, "name", name);
    if (due != NEVER)
        json_writer_number(view->out, "left_ms", view_ms_until(view, due));
    json_writer_object_end(view->out);
}

static void describe_timers(const struct view *view, const struct member *member)
{
    const struct spec_checks *checks = member->spec->checks;
    const char *stage_timer = status_timer_key(member);
    struct wait wait;
    if (stage_timer && member_waits(member, &wait) && wait.until != NEVER)
        describe_timer(view, stage_timer, wait.until);
    if (member_next_run(member) != NEVER)
        describe_timer(view, "every", member_next_run(member));
    if (status_is_running(member) && checks->health.kind != PROBE_NONE)
        describe_timer(view, "health_interval", NEVER);
    if (status_is_running(member) && checks->watchdog != NEVER)
        describe_timer(view, "watchdog", NEVER);
}

static void describe_log_files(struct view *view, const struct member *member)
{
    const struct spec_log *log = member->spec->log;
    if (!status_is_open(member) || member->spec->kind == SPEC_SCOPE)
        return;
    if (log->out.kind == SINK_FILE)
        describe_resource(view, "log", log->out.path);
    if (log->err.kind == SINK_FILE && !text_equal(log->err.path, log->out.path))
        describe_resource(view, "log", log->err.path);
}

static void describe_resources(const struct view *view, const struct member *member)
{
    struct view context = *view;
    describe_declaration(view, member);
    describe_usage(view, member, true);
    json_writer_list(view->out, "resources");
    view->host->each_resource(member, describe_resource, &context);
    describe_timers(view, member);
    describe_log_files(&context, member);
    json_writer_list_end(view->out);
}

static void run_inspect(const struct call *call)
{
    struct view view = view_with_processes(call->client);
    answer_begin(call->client, true);
    json_writer_text(view.out, "containment", view.host->containment);
    describe_members(&view, call->member, describe_resources);
    json_writer_line_end(view.out);
}

const struct command command_inspect = {
    .name = "inspect",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_inspect,
};

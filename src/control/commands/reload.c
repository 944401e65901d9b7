#include "control/answer.h"
#include "control/operation.h"

static const char *change_name(enum change change)
{
    static const char *const names[] = {
        [CHANGE_REMOVE] = "remove",
        [CHANGE_ADD] = "add",
        [CHANGE_RESTART] = "restart",
        [CHANGE_UPDATE] = "update",
    };
    return names[change];
}

static void describe_change(void *out, enum change change, const struct spec_node *node)
{
    json_writer_object(out, NULL);
    json_writer_text(out, "path", node->path);
    json_writer_text(out, "kind", spec_kind_name(node->kind));
    json_writer_text(out, "change", change_name(change));
    json_writer_object_end(out);
}

static void describe_diff(struct buffer *out, const struct core *core, const struct spec *spec,
                          const struct buffer *warnings)
{
    json_writer_list(out, "changes");
    core_diff_reload(core, spec, describe_change, out);
    json_writer_list_end(out);
    json_writer_lines(out, "warnings", buffer_text(warnings));
}

static void answer_dry_run(const struct call *call, const struct spec *spec,
                           const struct buffer *warnings)
{
    struct buffer *out = answer_begin(call->client, true);
    json_writer_json(out, "errors", "[]");
    describe_diff(out, call->control->daemon.core, spec, warnings);
    json_writer_line_end(out);
}

static void apply(const struct call *call, struct spec *spec, const struct buffer *warnings)
{
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (!operation)
        return;
    describe_diff(&operation->fields, core, spec, warnings);
    struct reply reply = operation_reply(operation);
    operation_await(operation, operation->fields.failed ? NULL : core_reload(core, spec, reply));
}

static void run_reload(const struct call *call)
{
    struct control_host *host = call->control->daemon.host;
    struct buffer findings = {0};
    struct spec *spec = host->load(host, call->dry_run, &findings);
    if (!spec) {
        answer_bad_config(call->client, &findings);
    } else {
        if (call->dry_run)
            answer_dry_run(call, spec, &findings);
        else
            apply(call, spec, &findings);
        spec_release(spec);
    }
    buffer_free(&findings);
}

const struct command command_reload = {
    .name = "reload",
    .optional = TAKES_DRY_RUN,
    .run = run_reload,
    .release = operation_release,
    .awaited = operation_awaited,
    .check_caller = operation_check_caller,
};

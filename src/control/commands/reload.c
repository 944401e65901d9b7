#include "control/answer.h"
#include "control/changes.h"
#include "control/operation.h"

static void answer_dry_run(const struct call *call, const struct spec *spec,
                           const struct buffer *warnings)
{
    struct buffer *out = answer_begin(call->client, true);
    json_writer_json(out, "errors", "[]");
    changes_describe(out, call->control->daemon.core, spec, warnings);
    json_writer_line_end(out);
}

static void apply(const struct call *call, struct spec *spec, const struct buffer *warnings)
{
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (!operation)
        return;
    changes_describe(&operation->fields, core, spec, warnings);
    struct reply reply = operation_reply(operation);
    operation_await(operation, operation->fields.failed
                                   ? NULL
                                   : core_reload_and_restart(core, spec, call->targets, reply));
}

static bool keeps_targets(const struct call *call, const struct spec *spec)
{
    for (size_t i = 0; i < call->targets.count; i++) {
        const struct member *target = call->targets.items[i];
        const struct spec_node *node = spec_find(spec, target->spec->path);
        if (!node || node->kind != target->spec->kind || member_is_transient(target))
            return answer_refuse(call->client, REFUSAL_NO_SUCH_PATH,
                                 "the files on disk have no %s %s; nothing was changed",
                                 spec_kind_name(target->spec->kind), target->spec->path);
    }
    return true;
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
        else if (keeps_targets(call, spec))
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

#include "control/commands/reload.h"

#include "control/answer.h"
#include "control/changes.h"
#include "control/operation.h"

static void answer_dry_run(const struct call *call, const struct spec *spec,
                           const struct buffer *warnings)
{
    struct buffer *out = answer_begin_change(call->client);
    changes_describe(out, call, spec, warnings);
    json_writer_line_end(out);
}

void reload_begin(const struct call *call, struct spec *spec, const struct buffer *warnings,
                  bool derived)
{
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (!operation)
        return;
    struct reload_options options = {
        .restarted = call->targets, .rolling = call->rolling, .derived = derived};
    changes_describe(&operation->fields, call, spec, warnings);
    struct reply reply = operation_reply(operation);
    operation_await(operation,
                    operation->fields.failed ? NULL : core_reload_with(core, spec, options, reply));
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

static void reload_services(const struct call *call)
{
    if (call->dry_run || call->rolling) {
        answer_refuse(call->client, REFUSAL_BAD_REQUEST,
                      "a %s reload applies the files on disk, and takes no path",
                      call->dry_run ? "dry-run" : "rolling");
        return;
    }
    struct core *core = call->control->daemon.core;
    struct operation *operation = operation_begin(call->client, call->command);
    if (operation)
        operation_await(operation,
                        core_reload_services(core, call->targets, operation_reply(operation)));
}

static void run_reload(const struct call *call)
{
    if (call->command == &command_reload && call->targets.count > 0) {
        reload_services(call);
        return;
    }
    struct control_host *host = call->control->daemon.host;
    struct buffer findings = {0};
    struct spec *spec = host->load(host, call->dry_run, &findings);
    if (!spec) {
        answer_bad_config(call->client, &findings);
    } else {
        if (call->dry_run)
            answer_dry_run(call, spec, &findings);
        else if (keeps_targets(call, spec))
            reload_begin(call, spec, &findings, false);
        spec_release(spec);
    }
    buffer_free(&findings);
}

const struct command command_reload = {
    .name = "reload",
    .optional = TAKES_PATHS | TAKES_DRY_RUN | TAKES_ROLLING,
    .run = run_reload,
    OPERATION_HANDLERS,
};

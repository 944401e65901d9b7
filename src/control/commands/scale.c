/* `scale`: a reload of the text that is loaded already, with another size for one pool. */
#include "control/answer.h"
#include "control/commands/reload.h"
#include "control/operation.h"

#include <string.h>

/* The text is resolved anew, and its users and groups may have changed. After an upgrade from
 * 0.1.0, which kept no text, it even comes from the disk. */
static bool differs_only_in_size(const struct spec *before, const struct spec *after,
                                 const char *path)
{
    const struct spec_node *was = spec_find(before, path), *pool = spec_find(after, path);
    if (!was || before->count - was->children.count != after->count - pool->children.count)
        return false;
    for (size_t i = 0; i < after->count; i++) {
        const struct spec_node *node = after->nodes[i], *old = spec_find(before, node->path);
        if (old ? node != pool && spec_node_differs(old, node) : node->parent != pool)
            return false;
    }
    return true;
}

static void apply(const struct call *call, struct spec *spec)
{
    struct core *core = call->control->daemon.core;
    const char *path = call->member->spec->path;
    if (!spec_find_scale(spec, path))
        answer_refuse(call->client, REFUSAL_BAD_REQUEST,
                      "%s is not a pool: give its section the key instances, and reload", path);
    else if (!differs_only_in_size(core_wanted_spec(core), spec, path))
        answer_refuse(call->client, fault_code_name(FAULT_BAD_CONFIG),
                      "scaling %s would change other things too: reload first", path);
    else
        reload_begin(call, spec, &(struct buffer){0}, true);
}

static void run_scale(const struct call *call)
{
    const struct spec_node *node = call->member->spec;
    if (node->instance) {
        answer_refuse(call->client, REFUSAL_BAD_REQUEST, "%s is an instance; its pool is %s",
                      node->path, node->parent->path);
        return;
    }
    struct control_host *host = call->control->daemon.host;
    struct buffer findings = {0};
    uint32_t size = call->instances < UINT32_MAX ? (uint32_t)call->instances : UINT32_MAX;
    struct spec *spec = host->load_scaled(host, node->path, size, &findings);
    if (spec)
        apply(call, spec);
    else
        answer_bad_config(call->client, &findings);
    spec_release(spec);
    buffer_free(&findings);
}

const struct command command_scale = {
    .name = "scale",
    .required = TAKES_PATH | TAKES_INSTANCES,
    .run = run_scale,
    OPERATION_HANDLERS,
};

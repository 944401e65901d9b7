/* A member that watches an env_file must restart with its new values. That takes a reload, but of
 * those members alone: other edits on disk wait for `scopectl reload`. */
#include "scoped/daemon.h"

#include "base/text.h"
#include "config/source.h"
#include "core/request.h"
#include "core/status.h"
#include "spec/builder.h"
#include "spec/watch_pattern.h"

#include <stdlib.h>

static bool watches(const struct spec_node *node, const char *path)
{
    return watch_pattern_match(node->triggers->watch, node->triggers->watch_ignore, path) ==
           WATCH_MATCH_WHOLE;
}

/* Adds the paths, each with its NUL. */
static void find_changed(const struct spec *spec, const struct spec_node *node,
                         struct buffer *paths)
{
    for (size_t i = 0; i < spec->source_count; i++) {
        const struct spec_source *source = &spec->sources[i];
        if (source->has_variables && watches(node, source->path) &&
            source_compare(source) == SOURCE_CHANGED)
            buffer_add(paths, source->path, strlen(source->path) + 1);
    }
}

/* The node of `fresh` that replaces `node`, or `node` itself. */
static const struct spec_node *choose(const struct spec_node *node, const struct spec *fresh,
                                      const char *changed)
{
    const struct spec_node *other = spec_find(fresh, node->path);
    for (; other && other->kind == node->kind && *changed; changed += strlen(changed) + 1)
        if (watches(node, changed))
            return other;
    return node;
}

static struct spec *merge(const struct spec *running, struct spec *fresh, const char *changed)
{
    bool takes_all = running->count == fresh->count;
    struct spec_builder *builder = spec_builder_new();
    for (size_t i = 0; i < running->count; i++) {
        const struct spec_node *node = running->nodes[i], *chosen = choose(node, fresh, changed);
        takes_all = takes_all && text_equal(chosen->path, fresh->nodes[i]->path) &&
                    chosen->kind == fresh->nodes[i]->kind &&
                    !spec_node_differs(chosen, fresh->nodes[i]);
        spec_builder_add(builder, chosen);
        for (size_t j = 0; j < node->links->needs.count; j++)
            spec_builder_need(builder, node->path, node->links->needs.items[j]->path, NULL, 0);
    }
    spec_builder_set_daemon(builder, &running->daemon);
    spec_builder_set_scales(builder, running->scales, running->scale_count);
    /* While anything is left out, `status` must go on saying that the files differ. */
    const struct spec *read = takes_all ? fresh : running;
    spec_builder_set_sources(builder, read->sources, read->source_count);
    struct error unused;
    struct spec *merged = spec_builder_finish(builder, &unused);
    if (merged)
        spec_reserve_ports(merged);
    return merged;
}

bool env_watch_restarts(void *context, const struct member *member)
{
    struct daemon *daemon = context;
    const struct spec *running = daemon_spec(daemon);
    if (member_spec_owner(member) != running || core_is_shutting_down(daemon->core))
        return false;
    struct buffer changed = {0}, findings = {0};
    find_changed(running, member->spec, &changed);
    struct spec *fresh = changed.length > 0 ? reload_read(daemon, false, &findings) : NULL;
    struct spec *merged = fresh ? merge(running, fresh, buffer_text(&changed)) : NULL;
    bool restarts =
        merged && spec_node_needs_restart(member->spec, spec_find(merged, member->spec->path));
    if (merged)
        reload_apply(daemon, merged);
    spec_release(merged);
    spec_release(fresh);
    buffer_free(&findings);
    buffer_free(&changed);
    return restarts;
}

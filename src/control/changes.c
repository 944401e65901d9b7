#include "control/changes.h"

#include "base/names.h"
#include "protocol/json_writer.h"

enum { MOST_NAMED = 5 };

static const struct names change_names =
    NAMES([CHANGE_REMOVE] = "remove", [CHANGE_ADD] = "add", [CHANGE_RESTART] = "restart",
          [CHANGE_UPDATE] = "update");

struct listing {
    struct buffer *out;
    const struct core *core;
};

static void describe_key(void *out, const char *key)
{
    json_writer_text(out, NULL, key);
}

static void describe_change(void *context, enum change change, const struct spec_node *node)
{
    const struct listing *listing = context;
    struct buffer *out = listing->out;
    json_writer_object(out, NULL);
    json_writer_text(out, "path", node->path);
    json_writer_text(out, "kind", spec_kind_name(node->kind));
    json_writer_text(out, "change", names_text(&change_names, change));
    if (change == CHANGE_RESTART) {
        json_writer_list(out, "keys");
        spec_node_each_restart_key(core_find(listing->core, node->path)->spec, node, describe_key,
                                   out);
        json_writer_list_end(out);
    }
    json_writer_object_end(out);
}

void changes_describe(struct buffer *out, const struct call *call, const struct spec *spec,
                      const struct buffer *warnings)
{
    const struct core *core = call->control->daemon.core;
    json_writer_list(out, "changes");
    core_diff_reload(core, spec, call->rolling, describe_change, &(struct listing){out, core});
    json_writer_list_end(out);
    json_writer_lines(out, "warnings", buffer_text(warnings));
}

struct outdated {
    const struct spec *on_disk;
    struct buffer paths;
    size_t count;
};

static void note_if_outdated(void *context, const struct member *member)
{
    struct outdated *outdated = context;
    const struct spec_node *wanted = spec_find(outdated->on_disk, member->spec->path);
    if (member_is_transient(member) || (wanted && !spec_node_differs(member->spec, wanted)))
        return;
    if (outdated->count++ < MOST_NAMED)
        buffer_printf(&outdated->paths, "%s%s", outdated->count > 1 ? ", " : "",
                      member->spec->path);
}

static void write_warning(struct buffer *warning, const struct call *call,
                          const struct spec *on_disk)
{
    struct outdated outdated = {.on_disk = on_disk};
    core_each_restarted(call->targets, call->rolling, note_if_outdated, &outdated);
    if (outdated.count > MOST_NAMED)
        buffer_printf(&outdated.paths, " and %zu more", outdated.count - MOST_NAMED);
    if (outdated.count > 0)
        buffer_printf(warning,
                      "warning: the files on disk have changed for %s, and a restart keeps the old "
                      "settings; use restart --reload\n",
                      buffer_text(&outdated.paths));
    buffer_free(&outdated.paths);
}

void changes_warn_of_restart(struct buffer *out, const struct call *call)
{
    struct control_host *host = call->control->daemon.host;
    if (!host->files_differ(host))
        return;
    struct buffer findings = {0}, warning = {0};
    struct spec *on_disk = host->load(host, true, &findings);
    if (on_disk)
        write_warning(&warning, call, on_disk);
    else
        buffer_add_text(&warning, "warning: the files on disk have changed and have errors, and a "
                                  "restart keeps the old settings; see reload --dry-run\n");
    if (warning.length > 0)
        json_writer_lines(out, "warnings", buffer_text(&warning));
    spec_release(on_disk);
    buffer_free(&findings);
    buffer_free(&warning);
}

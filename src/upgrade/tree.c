#include "upgrade/tree.h"

#include "base/text.h"
#include "protocol/values.h"
#include "upgrade/state.h"

#include <string.h>

static const struct names desired_names =
    NAMES([DESIRED_DOWN] = "down", [DESIRED_STANDBY] = "standby", [DESIRED_UP] = "up");
/* Only the stages of a member at rest. */
static const struct names stage_names =
    NAMES([STAGE_IDLE] = "idle", [STAGE_STARTING] = "starting", [STAGE_RUNNING] = "running",
          [STAGE_BACKOFF] = "backoff", [STAGE_DONE] = "done");
static const struct names run_result_names =
    NAMES([RUN_RESULT_NONE] = "none", [RUN_RESULT_STOPPED] = "stopped",
          [RUN_RESULT_AGAIN] = "again", [RUN_RESULT_DONE] = "done", [RUN_RESULT_FAILED] = "failed");

#define OWNER struct member_snapshot
static const struct field member_fields[] = {
    {ROW_ENUM("desired", desired, desired_names)},
    {ROW_ENUM("stage", stage, stage_names)},
    {ROW_ENUM("run_result", result, run_result_names)},
    {ROW_ENUM("start_reason", start_reason, start_reason_names)},
    {ROW_NUMBER("start_order", start_order)},
    {ROW_NUMBER("pid", pid)},
    {ROW_FLAG("holds_resources", open)},
    {ROW_FLAG("unblocks_next", unblocks_next)},
    {ROW_FLAG("start_succeeded", start_succeeded)},
    {ROW_FLAG("cleanup_pending", owes_cleanup)},
    {ROW_FLAG("rerun_pending", rerun)},
    {ROW_FLAG("left_stopped", left_stopped)},
    {ROW_FLAG("passed_over", passed_over)},
    {ROW_FLAG("restore_failed", restore_failed)},
    {ROW_FLAG("last_run_failed", last_run_failed)},
    {ROW_FLAG("awaits_change", awaits_change)},
    {ROW_NUMBER("restarts", restarts)},
    {ROW_NUMBER("failed_starts", failed_starts)},
    {ROW_NUMBER("backoff_step", backoff_step)},
    {ROW_NUMBER("failed_checks", failed_checks)},
    {ROW_NUMBER("last_status", last_status)},
    {ROW_NUMBER("deadline", due)},
    {ROW_NUMBER("next_check", next_check)},
    {ROW_NUMBER("watchdog_deadline", next_heartbeat)},
    {ROW_NUMBER("watchdog_period", watchdog)},
    {ROW_NUMBER("next_run", next_run)},
    {ROW_NUMBER("started_at", timeline.started)},
    {ROW_NUMBER("ready_at", timeline.ready)},
    {ROW_NUMBER("signalled_at", timeline.signalled)},
    {ROW_NUMBER("gone_at", timeline.gone)},
};
static const struct layout layout_member = LAYOUT(member_fields);
#undef OWNER

/* What a missing field means. This is part of the format too. */
static const struct member_snapshot member_defaults = {
    .desired = DESIRED_DOWN,
    .stage = STAGE_IDLE,
    .result = RUN_RESULT_NONE,
    .last_status = -1,
    .due = NEVER,
    .next_check = NEVER,
    .next_heartbeat = NEVER,
    .next_run = NEVER,
};

static json_t *save_member(const struct member *member)
{
    struct member_snapshot snapshot = member_save(member);
    json_t *saved = set_or_free(group_save(&layout_member, &snapshot, &member_defaults), "path",
                                json_string(member->spec->path));
    if (snapshot.recent_restart_count == 0)
        return saved;
    json_t *restarts = json_array();
    for (size_t i = 0; i < snapshot.recent_restart_count; i++)
        restarts = append_or_free(restarts, json_integer(snapshot.recent_restarts[i]));
    return set_or_free(saved, "recent_restarts", restarts);
}

void tree_save(const struct core *core, struct record_writer *writer)
{
    struct member *root = core_root(core);
    MEMBER_EACH_WITHIN (member, root)
        if (!member->spec->parent)
            specs_save(member_spec_owner(member),
                       member == root ? NULL : member->parent->spec->path, writer);
    MEMBER_EACH_WITHIN (member, root)
        record_write(writer, "member", save_member(member));
}

struct spec *tree_read_spec(struct records records, struct error *error)
{
    json_t *saved;
    if (!record_read(&records, "spec", &saved, error))
        return NULL;
    struct spec *spec = specs_read(saved, &records, error);
    json_decref(saved);
    if (!spec || (spec->nodes[0]->kind == SPEC_SCOPE && text_equal(spec->nodes[0]->path, "/")))
        return spec;
    error_set(error, "the tree has no root");
    spec_release(spec);
    return NULL;
}

static bool read_snapshot(json_t *saved, struct member_snapshot *snapshot, struct arena *arena,
                          struct error *error)
{
    const json_t *restarts = json_object_get(saved, "recent_restarts");
    size_t count = json_array_size(restarts);
    usec_t *moments = count ? arena_alloc(arena, count, sizeof *moments) : NULL;
    if (count && !moments)
        return error_set(error, "out of memory");
    for (size_t i = 0; i < count; i++)
        moments[i] = json_integer_value(json_array_get(restarts, i));
    *snapshot = member_defaults;
    snapshot->recent_restart_count = count;
    snapshot->recent_restarts = moments;

    /* What is left are the rows of the table. */
    json_object_del(saved, "recent_restarts");
    json_object_del(saved, "path");
    return group_read(&layout_member, saved, snapshot, arena, error);
}

struct restoration {
    struct core *core;
    size_t restored;
};

static bool restore_member(void *context, json_t *saved, struct error *error)
{
    struct restoration *restoration = context;
    const char *path = text_at(saved, "path");
    struct member *member = path ? core_find(restoration->core, path) : NULL;
    if (!member)
        return error_set(error, "%s is not in the tree", path ? path : "a member");
    struct arena scratch = {0};
    struct member_snapshot snapshot;
    struct error reason;
    bool restored = read_snapshot(saved, &snapshot, &scratch, &reason) &&
                    (member_restore(member, &snapshot) || error_set(&reason, "it was not at rest"));
    arena_free(&scratch);
    restoration->restored += restored;
    return restored || error_set(error, "%s: %s", member->spec->path, reason.message);
}

static bool restore_members(struct core *core, struct records records, struct error *error)
{
    struct restoration restoration = {.core = core};
    if (!records_visit(records, "member", restore_member, &restoration, error))
        return false;
    struct member *root = core_root(core);
    size_t count = 0;
    MEMBER_EACH_WITHIN (member, root)
        count++;
    return restoration.restored == count ||
           error_set(error, "the tree has %zu members, but %zu were saved", count,
                     restoration.restored);
}

/* core_add_transient does not check that the path is unused and directly below the scope. */
static bool fits_below(const struct core *core, const struct member *scope, const struct spec *spec)
{
    const char *path = spec->nodes[0]->path, *name = spec_node_name(spec->nodes[0]);
    size_t prefix = scope->parent ? strlen(scope->spec->path) + 1 : 0;
    return scope->spec->kind == SPEC_SCOPE && *name && (size_t)(name - path) == prefix &&
           strncmp(path, scope->spec->path, prefix ? prefix - 1 : 0) == 0 && !core_find(core, path);
}

static bool restore_transient(struct core *core, const json_t *saved, struct records *records,
                              tree_transient_adder *add, void *context, struct error *error)
{
    struct spec *spec = specs_read(saved, records, error);
    if (!spec)
        return false;
    const char *path = text_at(saved, "scope");
    struct member *scope = path ? core_find(core, path) : NULL;
    bool fits = scope && fits_below(core, scope, spec);
    if (fits)
        add(context, scope, spec);
    else
        error_set(error, "%s has no place in the tree", spec->nodes[0]->path);
    spec_release(spec);
    return fits;
}

bool tree_restore(struct core *core, struct records records, tree_transient_adder *add,
                  void *context, struct error *error)
{
    bool whole = true;
    for (struct records rest = records; rest.next < rest.end;) {
        json_t *saved;
        whole &= record_read(&rest, "transient_spec", &saved, error) &&
                 (!saved || restore_transient(core, saved, &rest, add, context, error));
        json_decref(saved);
    }
    struct error later;
    return restore_members(core, records, whole ? error : &later) && whole;
}

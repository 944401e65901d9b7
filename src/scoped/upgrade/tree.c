#include "scoped/upgrade/tree.h"

#include "base/text.h"
#include "scoped/upgrade/groups.h"
#include "scoped/upgrade/specs.h"
#include "json/values.h"

#include <string.h>

#define NUMBER(member)                                                \
    {                                                                 \
#member, FIELD_NUMBER, offsetof(struct member_image, member), \
            sizeof((struct member_image *)0)->member, 0, NULL         \
    }

static const struct field image_fields[] = {
    NUMBER(place),
    NUMBER(pid),
    NUMBER(open),
    NUMBER(arrived),
    NUMBER(proven),
    NUMBER(owes_cleanup),
    NUMBER(rerun),
    NUMBER(restarts),
    NUMBER(failed_starts),
    NUMBER(backoff_step),
    NUMBER(failed_checks),
    NUMBER(last_status),
    NUMBER(due),
    NUMBER(next_check),
    NUMBER(next_heartbeat),
    NUMBER(next_run),
    NUMBER(timeline.started),
    NUMBER(timeline.ready),
    NUMBER(timeline.signalled),
    NUMBER(timeline.gone),
};

static const struct layout image_layout = {sizeof(struct member_image), COUNT_OF(image_fields),
                                           image_fields};

/* The core's enums go by name, so that it is free to renumber them. Each list ends with NULL. */
static const char *const wish_names[] = {
    [WISH_DOWN] = "down", [WISH_STANDBY] = "standby", [WISH_UP] = "up", NULL};
static const char *const stage_names[] = {
    [STAGE_IDLE] = "idle",       [STAGE_STARTING] = "starting", [STAGE_RUNNING] = "running",
    [STAGE_ENDING] = "ending",   [STAGE_HOOKS] = "hooks",       [STAGE_CLEANING] = "cleaning",
    [STAGE_BACKOFF] = "backoff", [STAGE_RESTING] = "resting",   NULL};
static const char *const verdict_names[] = {
    [VERDICT_NONE] = "none", [VERDICT_STOPPED] = "stopped", [VERDICT_AGAIN] = "again",
    [VERDICT_DONE] = "done", [VERDICT_FAILED] = "failed",   NULL};

static json_t *save_member(const struct member *member)
{
    struct member_image image = member_save(member);
    json_t *restarts = json_array();
    for (size_t i = 0; i < image.recent_restart_count; i++)
        restarts = append_or_free(restarts, json_integer(image.recent_restarts[i]));
    return json_pack("{ss ss ss so so}",                      //
                     "wish", wish_names[image.wish],          //
                     "stage", stage_names[image.stage],       //
                     "verdict", verdict_names[image.verdict], //
                     "recent_restarts", restarts,             //
                     "values", group_save(&image_layout, &image));
}

json_t *tree_save(const struct core *core)
{
    struct member *root = core_root(core);
    json_t *members = json_object(), *attached = json_array();
    MEMBER_EACH_WITHIN (member, root) {
        members = set_or_free(members, member->spec->path, save_member(member));
        if (member != root && !member->spec->parent)
            attached =
                append_or_free(attached, json_pack("{ss so}", "scope", member->parent->spec->path,
                                                   "spec", specs_save(member_spec_owner(member))));
    }
    return json_pack("{so so so}", "spec", specs_save(member_spec_owner(root)), "attached",
                     attached, "members", members);
}

struct spec *tree_read_spec(const json_t *saved, struct error *error)
{
    struct spec *spec = specs_read(json_object_get(saved, "spec"), error);
    if (!spec || (spec->nodes[0]->kind == SPEC_SCOPE && text_equal(spec->nodes[0]->path, "/")))
        return spec;
    error_set(error, "the tree has no root");
    spec_release(spec);
    return NULL;
}

/* -1 if it is none of them. */
static int find_name(const char *const *names, const json_t *saved)
{
    for (int i = 0; names[i]; i++)
        if (text_equal(names[i], json_string_value(saved)))
            return i;
    return -1;
}

static bool read_image(const json_t *saved, struct member_image *image, struct arena *arena,
                       struct error *error)
{
    int wish = find_name(wish_names, json_object_get(saved, "wish"));
    int stage = find_name(stage_names, json_object_get(saved, "stage"));
    int verdict = find_name(verdict_names, json_object_get(saved, "verdict"));
    if (wish < 0 || stage < 0 || verdict < 0)
        return error_set(error, "this release does not know its state");

    const json_t *restarts = json_object_get(saved, "recent_restarts");
    size_t count = json_array_size(restarts);
    usec_t *moments = count ? arena_alloc(arena, count, sizeof *moments) : NULL;
    if (count && !moments)
        return error_set(error, "out of memory");
    for (size_t i = 0; i < count; i++)
        moments[i] = json_integer_value(json_array_get(restarts, i));
    *image = (struct member_image){.wish = (enum wish)wish,
                                   .stage = (enum stage)stage,
                                   .verdict = (enum verdict)verdict,
                                   .recent_restart_count = count,
                                   .recent_restarts = moments};
    return group_read(&image_layout, json_object_get(saved, "values"), image, arena, error);
}

static bool restore_member(struct member *member, const json_t *saved, struct error *error)
{
    struct arena scratch = {0};
    struct member_image image;
    bool restored = read_image(saved, &image, &scratch, error) &&
                    (member_restore(member, &image) || error_set(error, "it was not at rest"));
    arena_free(&scratch);
    return restored;
}

/* A core trusts that what is attached has a free place directly below its scope. */
static bool fits_below(const struct core *core, const struct member *scope, const struct spec *spec)
{
    const char *path = spec->nodes[0]->path, *name = spec_node_name(spec->nodes[0]);
    size_t prefix = scope->parent ? strlen(scope->spec->path) + 1 : 0;
    return scope->spec->kind == SPEC_SCOPE && *name && (size_t)(name - path) == prefix &&
           strncmp(path, scope->spec->path, prefix ? prefix - 1 : 0) == 0 && !core_find(core, path);
}

static bool restore_attached(struct core *core, const json_t *saved, tree_attacher *attach,
                             void *context, struct error *error)
{
    struct spec *spec = specs_read(json_object_get(saved, "spec"), error);
    if (!spec)
        return false;
    const char *path = text_at(saved, "scope");
    struct member *scope = path ? core_find(core, path) : NULL;
    bool fits = scope && fits_below(core, scope, spec);
    if (fits)
        attach(context, scope, spec);
    else
        error_set(error, "%s has no place in the tree", spec->nodes[0]->path);
    spec_release(spec);
    return fits;
}

bool tree_restore(struct core *core, const json_t *saved, tree_attacher *attach, void *context,
                  struct error *error)
{
    bool whole = true;
    const json_t *attached = json_object_get(saved, "attached");
    for (size_t i = 0; i < json_array_size(attached); i++)
        whole &= restore_attached(core, json_array_get(attached, i), attach, context, error);

    const json_t *members = json_object_get(saved, "members");
    struct member *root = core_root(core);
    MEMBER_EACH_WITHIN (member, root) {
        struct error reason;
        if (!restore_member(member, json_object_get(members, member->spec->path), &reason))
            whole = error_set(error, "%s: %s", member->spec->path, reason.message);
    }
    return whole;
}

static void attach_for_nobody(UNUSED void *context, struct member *scope, struct spec *spec)
{
    core_attach(scope, spec, (struct reply){0});
}

static usec_t read_clock(UNUSED struct host *host)
{
    return monotonic_now();
}

static void forget_task(UNUSED struct host *host, UNUSED struct task *task)
{
}

static void forget_member(UNUSED struct host *host, UNUSED struct member *member)
{
}

bool tree_check(const json_t *saved, struct error *error)
{
    struct spec *spec = tree_read_spec(saved, error);
    if (!spec)
        return false;
    /* A core that never runs asks nothing else of its host. */
    struct host host = {.now = read_clock, .release = forget_task, .close = forget_member};
    struct core *core = core_new(spec, &host);
    spec_release(spec);
    if (!core)
        return error_set(error, "out of memory");
    bool whole = tree_restore(core, saved, attach_for_nobody, NULL, error);
    core_free(core);
    return whole;
}

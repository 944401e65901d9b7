/* The runtime's part of an upgrade. A member that holds anything has a "resources" record. */
#include "output/save.h"
#include "base/scratch_path.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"
#include "protocol/words.h"
#include "runtime/budget.h"
#include "runtime/check/checks.h"
#include "runtime/leases.h"
#include "runtime/member_runtime.h"

static json_t *save_streams(const int *streams, json_t *kept)
{
    if (!streams)
        return json_null();
    return json_pack("[ooo]", descriptor_save(streams[0], kept), descriptor_save(streams[1], kept),
                     descriptor_save(streams[2], kept));
}

static const struct proc_tree *main_tree_of(const struct member *member)
{
    return member->spec->argv ? member->main.host_data : NULL;
}

static json_t *save_member(const struct member *member, json_t *kept)
{
    const struct member_runtime *resources = member_runtime_of(member);
    const struct proc_tree *process = main_tree_of(member);
    return without_empty(json_pack("{ss so so so so so so}",                                   //
                                   "path", member->spec->path,                                 //
                                   "process", process ? proc_tree_save(process) : json_null(), //
                                   "log", log_save(resources->log, kept),                      //
                                   "streams", save_streams(resources->lent_streams, kept),     //
                                   "input", input_save(resources->inputs, kept),               //
                                   "triggers", triggers_save(resources->triggers, kept),       //
                                   "checks", checks_save(resources->checks, kept)));
}

json_t *runtime_save(struct runtime *runtime, struct record_writer *writer, json_t *kept)
{
    struct member *root = core_root(runtime->driver.core);
    MEMBER_EACH_WITHIN (each, root)
        if (each->host_data || main_tree_of(each))
            record_write(writer, "resources", save_member(each, kept));
    json_t *listeners = listeners_save(runtime->listeners, kept);
    json_t *output = output_save(runtime->output, kept);
    return json_pack("{so so so so}", "scratch_base", word_to_json(scratch_path_base()),
                     "event_listeners", listeners, "output", output, "processes",
                     proc_manager_save(runtime->manager));
}

static bool restore_streams(struct member *member, const json_t *saved)
{
    if (!json_is_array(saved))
        return true;
    int streams[STANDARD_STREAMS];
    for (size_t i = 0; i < STANDARD_STREAMS; i++)
        streams[i] = descriptor_restore(json_array_get(saved, i));
    return member_runtime_keep_streams(member, streams);
}

static bool restore_process(struct runtime *runtime, struct member *member, const json_t *saved,
                            struct error *error)
{
    if (!member->spec->argv || !saved || json_is_null(saved))
        return true;
    struct proc_tree_request request = {.owner = &member->main,
                                        .spec = member_spec_owner(member),
                                        .pid_file = member->spec->checks->pid_file};
    member->main.host_data = proc_tree_restore(runtime->manager, saved, &request, error);
    return member->main.host_data != NULL;
}

static bool restore_member(struct runtime *runtime, struct member *member, const json_t *saved,
                           struct error *error)
{
    struct member_runtime *resources = member_runtime_provide(member, error);
    if (!resources || !restore_process(runtime, member, json_object_get(saved, "process"), error) ||
        !log_restore(runtime->output, &resources->log, json_object_get(saved, "log"), error) ||
        !leases_restore(&resources->leases, runtime, member, error) ||
        !triggers_restore(&resources->triggers, &runtime->sources, member,
                          json_object_get(saved, "triggers"), error))
        return false;
    memory_watch_notice(runtime, member);
    return (budget_restore(member) && restore_streams(member, json_object_get(saved, "streams")) &&
            input_restore(&resources->inputs, runtime->sources.loop, member->main.host_data,
                          json_object_get(saved, "input")) &&
            checks_restore(&resources->checks, &runtime->dir_watch, member,
                           json_object_get(saved, "checks"))) ||
           error_set_errno(error, "cannot take over its descriptors");
}

static bool restore_resources(void *context, json_t *saved, struct error *error)
{
    struct runtime *runtime = context;
    const char *path = text_at(saved, "path");
    struct member *member = path ? core_find(runtime->driver.core, path) : NULL;
    if (!member)
        return error_set(error, "%s is not in the tree", path ? path : "a member");
    struct error reason;
    if (!restore_member(runtime, member, saved, &reason))
        return error_set(error, "%s: %s", path, reason.message);
    member_runtime_drop_if_empty(member);
    return true;
}

bool runtime_restore(struct runtime *runtime, const json_t *saved, struct records records,
                     struct error *error)
{
    struct arena arena = {0};
    const char *scratch_base = word_from_json(&arena, json_object_get(saved, "scratch_base"));
    if (scratch_base)
        scratch_path_set_base(scratch_base);
    arena_free(&arena);
    /* Whatever fails, the rest is still taken over, so that it can at least be stopped. */
    bool whole = output_restore(runtime->output, json_object_get(saved, "output"), error);
    whole &= records_visit(records, "resources", restore_resources, runtime, error);
    whole &=
        listeners_restore(runtime->listeners, json_object_get(saved, "event_listeners"), error);
    return whole;
}

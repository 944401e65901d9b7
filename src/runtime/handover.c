/* The runtime's part of an upgrade. Members are listed by path. */
#include "output/handover.h"
#include "runtime/check/checks.h"
#include "runtime/holdings.h"
#include "json/descriptors.h"
#include "json/values.h"

enum { FORMAT_VERSION = 1 };

static json_t *save_streams(const int *streams, json_t *kept)
{
    if (!streams)
        return json_null();
    return json_pack("[ooo]", descriptor_save(streams[0], kept), descriptor_save(streams[1], kept),
                     descriptor_save(streams[2], kept));
}

static json_t *save_member(const struct member *member, json_t *kept)
{
    const struct holdings *holdings = holdings_of(member);
    const struct process *process = member->spec->argv ? member->main.host_data : NULL;
    return json_pack("{so so so so so}", "process", process ? process_save(process) : json_null(),
                     "log", log_save(holdings->log, kept), "streams",
                     save_streams(holdings->lent_streams, kept), "triggers",
                     triggers_save(holdings->triggers, kept), "checks",
                     checks_save(holdings->checks, kept));
}

static json_t *save_members(struct member *root, json_t *kept)
{
    json_t *members = json_object();
    MEMBER_EACH_WITHIN (each, root)
        members = set_or_free(members, each->spec->path, save_member(each, kept));
    return members;
}

json_t *runtime_save(struct runtime *runtime, json_t *kept)
{
    json_t *members = save_members(core_root(runtime->driver.core), kept);
    json_t *listeners = listeners_save(runtime->listeners, kept);
    json_t *output = output_save(runtime->output, kept);
    return json_pack("{si so so so so}", "version", FORMAT_VERSION, "members", members, "listeners",
                     listeners, "output", output, "keeper", keeper_save(runtime->keeper));
}

bool runtime_can_restore(const json_t *saved, struct error *error)
{
    json_int_t version = number_at(saved, "version");
    if (version != FORMAT_VERSION)
        return error_set(error, "the state of the runtime has format %lld, not %d",
                         (long long)version, FORMAT_VERSION);
    return output_can_restore(json_object_get(saved, "output"), error);
}

static bool restore_streams(struct member *member, const json_t *saved)
{
    if (!json_is_array(saved))
        return true;
    int streams[STANDARD_STREAMS];
    for (size_t i = 0; i < STANDARD_STREAMS; i++)
        streams[i] = descriptor_restore(json_array_get(saved, i));
    return holdings_keep_streams(member, streams);
}

static bool restore_process(struct runtime *runtime, struct member *member, const json_t *saved,
                            struct error *error)
{
    if (!member->spec->argv || !saved || json_is_null(saved))
        return true;
    struct process_request request = {.owner = &member->main,
                                      .member = member,
                                      .spec = member_spec_owner(member),
                                      .pid_file = member->spec->checks->pid_file};
    member->main.host_data = process_restore(runtime->keeper, saved, &request, error);
    return member->main.host_data != NULL;
}

static bool restore_member(struct runtime *runtime, struct member *member, const json_t *saved,
                           struct error *error)
{
    struct holdings *holdings = holdings_provide(member, error);
    if (!holdings || !restore_process(runtime, member, json_object_get(saved, "process"), error) ||
        !log_restore(runtime->output, &holdings->log, json_object_get(saved, "log"), error) ||
        !triggers_restore(&holdings->triggers, &runtime->sources, member,
                          json_object_get(saved, "triggers"), error))
        return false;
    return (restore_streams(member, json_object_get(saved, "streams")) &&
            checks_restore(&holdings->checks, &runtime->changes, member,
                           json_object_get(saved, "checks"))) ||
           error_set_errno(error, "cannot take over its descriptors");
}

bool runtime_restore(struct runtime *runtime, const json_t *saved, struct error *error)
{
    if (!runtime_can_restore(saved, error))
        return false;
    /* Whatever fails, the rest is still taken over, so that it can at least be stopped. */
    bool whole = output_restore(runtime->output, json_object_get(saved, "output"), error);
    const json_t *members = json_object_get(saved, "members");
    struct member *root = core_root(runtime->driver.core);
    MEMBER_EACH_WITHIN (each, root) {
        struct error reason;
        if (!restore_member(runtime, each, json_object_get(members, each->spec->path), &reason))
            whole = error_set(error, "%s: %s", each->spec->path, reason.message);
    }
    return listeners_restore(runtime->listeners, json_object_get(saved, "listeners"), error) &&
           whole;
}

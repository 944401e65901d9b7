/* Finds the member that a request is waiting for. If the request's client runs inside that member,
 * the two are deadlocked, and the control server ends the wait. */
#include "core/request/request_internal.h"

const struct member *member_last_awaited(const struct member *member)
{
    struct wait wait;
    uint32_t left = core_of(member)->scheduler.enrolled;
    while (left-- && member_waits(member, &wait) && wait.member)
        member = wait.member;
    return member;
}

static const struct member *command_of(const struct member *transient)
{
    MEMBER_EACH_WITHIN (member, (struct member *)transient)
        if (!member_is_scope(member) && member->spec->process->foreground == FOREGROUND_CLIENT &&
            member->tree == transient->tree)
            return member;
    return transient;
}

static const struct member *find_stop_pending(const struct core *core)
{
    MEMBER_EACH_WITHIN (member, core->root)
        if (member->stop_pending && !member->tree->transient)
            return member;
    return NULL;
}

const struct member *request_awaited(const struct request *request)
{
    while (request->ahead)
        request = request->ahead;
    if (request_transient(request))
        return command_of(request_transient(request));
    if (request->obstacle)
        return request->obstacle;
    if (request->down.passed < request->down.count)
        return request->down.members[request->down.passed];
    if (request->awaited || !request_is_reload(request))
        return request->awaited;
    /* The trees are exchanged only when nothing is stopping. */
    return find_stop_pending(request->core);
}

bool request_stops(const struct request *request, const struct member *member)
{
    return !request->failed && (request_replaces(request, member) ||
                                (member->stop_pending && batch_covers(&request->down, member)));
}

bool request_replaces(const struct request *request, const struct member *member)
{
    return batch_covers(&request->replaced, member);
}

bool request_names(const struct request *request, const struct member *member)
{
    return batch_covers(&request->targets, member);
}

bool request_give_up_waiting(struct request *request, const struct fault *cause)
{
    if (request_is_reload(request) && request->admitted && !request->failed)
        return true;
    request_fail_with(request, cause);
    request->stalled |= request->awaited != NULL;
    return false;
}

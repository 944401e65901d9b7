/* The changes of stage that scopes, services and jobs share. */
#include "core/internal.h"
#include "core/lifecycle/lifecycle.h"
#include "core/lifecycle/overlap.h"
#include "core/lifecycle/sequencer.h"
#include "core/member_extra.h"
#include "core/report.h"

void stage_enter_starting(struct member *member)
{
    member->stage = STAGE_STARTING;
    member->result = RUN_RESULT_NONE;
    member->timeline = (struct timeline){.started = now_of(member)};
    report_state(member);
}

void stage_unblock_next(struct member *member)
{
    member->unblocks_next = true;
    sequencer_wake_neighbours(member);
}

void stage_pass_over(struct member *member)
{
    member->passed_over = true;
    /* A job that a strategy runs again has to succeed again before it counts as up. */
    if (member->spec->kind == SPEC_JOB)
        member->start_succeeded = member->restart_awaited = false;
    stage_unblock_next(member);
}

void stage_enter_ready(struct member *member, enum stage stage)
{
    member->stage = stage;
    member->start_succeeded = true;
    member->restart_awaited = member->passed_over = member->restore_failed = false;
    member->failed_starts = 0;
    member->due = NEVER;
    if (!member->timeline.ready)
        member->timeline.ready = now_of(member);
    stage_unblock_next(member);
    report_state(member);
}

/* The root stays open to the end, for the log of the on_error commands. */
void stage_close(struct member *member)
{
    struct host *host = host_of(member);
    if (member->open && member->parent) {
        /* A member of a closing scope has no processes, but may still be open. */
        MEMBER_EACH_CHILD_DOWNWARDS (child, member)
            stage_close(child);
        member->open = false;
        host->close(host, member);
    }
}

static bool is_up(const struct member *need)
{
    if (need->desired != DESIRED_UP)
        return need->result == RUN_RESULT_DONE;
    return !need->stop_pending &&
           (need->stage == STAGE_RUNNING || need->stage == STAGE_DONE ||
            overlap_keeps_old_run(need) || member_is_job_past_its_start(need));
}

const struct member *stage_part_to_await(const struct member *member)
{
    if (member_is_wanted(member) && is_up(member))
        MEMBER_EACH_CHILD (child, member)
            if (child->passed_over)
                return child;
    return member;
}

const struct member *stage_unmet_need(const struct member *member)
{
    struct spec_nodes needs = member->spec->links->needs;
    const struct member *unmet = NULL;
    for (size_t i = 0; i < needs.count; i++) {
        const struct member *need = stage_part_to_await(member_beside(member, needs.items[i]));
        if (!is_up(need) && (!unmet || need->desired != DESIRED_UP))
            unmet = need;
    }
    return unmet;
}

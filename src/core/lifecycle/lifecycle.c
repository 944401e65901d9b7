#include "core/lifecycle/lifecycle.h"

#include "core/internal.h"
#include "core/lifecycle/sequencer.h"
#include "core/member_extra.h"
#include "core/report.h"

bool lifecycle_has_turn(struct member *member)
{
    if (member->stop_pending && member->stopped_by_scope && !member->may_stop)
        member->may_stop = !sequencer_stop_blocker(member);
    return member->stop_pending && member->may_stop;
}

void lifecycle_mark_started(struct member *member)
{
    member->stage = STAGE_STARTING;
    member->result = RUN_RESULT_NONE;
    member->timeline = (struct timeline){.started = now_of(member)};
    report_state(member);
}

void lifecycle_mark_arrived(struct member *member)
{
    member->unblocks_next = true;
    sequencer_wake_neighbours(member);
}

void lifecycle_mark_ready(struct member *member, enum stage stage)
{
    member->stage = stage;
    member->start_succeeded = true;
    member->restart_awaited = false;
    member->failed_starts = 0;
    member->due = NEVER;
    if (!member->timeline.ready)
        member->timeline.ready = now_of(member);
    lifecycle_mark_arrived(member);
    report_state(member);
}

/* The root stays open to the end, for the log of the on_error commands. */
void lifecycle_close(struct member *member)
{
    struct host *host = host_of(member);
    if (member->open && member->parent) {
        /* Nothing runs in it, but a member may be open still, waiting for its turn in a stop. */
        MEMBER_EACH_CHILD_DOWNWARDS (child, member)
            lifecycle_close(child);
        member->open = false;
        host->close(host, member);
    }
}

static bool is_up(const struct member *need)
{
    if (need->desired != DESIRED_UP)
        return need->result == RUN_RESULT_DONE;
    return !need->stop_pending && (need->stage == STAGE_RUNNING || need->stage == STAGE_DONE ||
                                   member_is_job_past_its_start(need));
}

const struct member *lifecycle_unmet_need(const struct member *member)
{
    struct spec_nodes needs = member->spec->links->needs;
    const struct member *unmet = NULL;
    for (size_t i = 0; i < needs.count; i++) {
        const struct member *need = member_beside(member, needs.items[i]);
        if (!is_up(need) && (!unmet || need->desired != DESIRED_UP))
            unmet = need;
    }
    return unmet;
}

void lifecycle_begin_cleaning(struct member *member)
{
    /* A job's cleanup undoes its work, which has to last until the job is stopped. */
    bool cleans = member->owes_cleanup && (member->stop_pending || member->spec->kind != SPEC_JOB);
    if (cleans)
        member->owes_cleanup = false;
    if (member->extra)
        member->extra->cleanups_left = cleans ? member->spec->hooks->cleanup.count : 0;
    member->stage = STAGE_CLEANING;
}

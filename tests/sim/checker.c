#include "observed.h"

#include "core/member_extra.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

struct observed observed;
struct checker_tally checker_tally;
struct call calls[MOST_CALLS];

bool lies_within(const struct member *member, const struct member *top)
{
    for (; member; member = member->parent)
        if (member == top)
            return true;
    return false;
}

bool state_is_down(enum member_state state)
{
    return state == STATE_STOPPED || state == STATE_FAILED || state == STATE_DONE ||
           state == STATE_INACTIVE || state == STATE_DISPOSED;
}

static bool is_going_down(enum member_state state)
{
    return state == STATE_STOPPING || state == STATE_DISPOSING;
}

bool call_is_open(enum call_kind kind)
{
    OPEN_CALLS_EACH (call)
        if (call->kind == kind)
            return true;
    return false;
}

/* One that outlives SIGKILL by three seconds is reported, and no longer waited for. */
static bool is_given_up(const struct process *process)
{
    return process->killed && process->behaviour.kill_takes > 3 * SECOND;
}

/* While such a process exists, its member must not count as down. */
bool process_blocks_stop(const struct process *process)
{
    return process_exists(process) && process->role != TASK_ON_ERROR && !is_given_up(process);
}

const struct process *find_blocking_process(const struct member *top, pid_t last_pid)
{
    MACHINE_EACH_PROCESS (process, observed.machine)
        if (process_blocks_stop(process) && process->pid <= last_pid &&
            lies_within(process->member, top))
            return process;
    return NULL;
}

static void note_reason(void)
{
    observed.reasons++;
    observed.disturbed_at = observed.moment;
    OPEN_CALLS_EACH (call)
        call->undisturbed = false;
}

static struct record *enter(struct member *member)
{
    if (!member->host_data) {
        if (observed.record_count == MOST_RECORDS)
            abort();
        struct record *record = &observed.records[observed.record_count++];
        bool transient = member->parent && !member->spec->parent;
        *record = (struct record){
            .member = member,
            .state = member->spec->kind == SPEC_SCOPE ? STATE_INACTIVE : STATE_STOPPED,
            .transient = transient,
            .place = transient ? PLACE_ON_TOP : PLACE_DECLARED,
            .placed_at = ++observed.moment,
        };
        member->host_data = record;
    }
    return member->host_data;
}

static void check_is_gone(const struct record *record)
{
    const struct member *member = record->member;
    const struct process *process = find_blocking_process(member, INT_MAX);
    if (process)
        trace_violation(RULE_OUTLIVES, "%s counts as down while %s of %s lives", path_of(member),
                        process->program, process->path);
    for (size_t i = 0; i < observed.machine->probe_count; i++)
        if (observed.machine->probes[i].member == member)
            trace_violation(RULE_OUTLIVES, "%s is down with a probe under way", path_of(member));
}

static void check_is_cleaned_up(const struct record *record)
{
    if (record->cleanups_owed || record->cleanups_left || record->hooks_owed)
        trace_violation(RULE_ONCE, "%s is down, and has not been cleaned up",
                        path_of(record->member));
}

static void owe_cleanup(struct record *record)
{
    const struct spec_node *node = record->member->spec;
    if (node->kind != SPEC_JOB)
        check_is_cleaned_up(record);
    record->cleanups_owed = node->hooks->cleanup.count > 0;
    record->hooks_owed = (unsigned)node->hooks->on_dispose.count;
}

static void see_down(struct record *record)
{
    const struct spec_node *node = record->member->spec;
    places_see_down(record);
    if (node->policy->role == ROLE_LEADER) {
        note_reason();
        causes_see_end(record->member);
    }
    bool is_unwanted = record->state == STATE_STOPPED ||
                       (record->state == STATE_FAILED && node->kind == SPEC_SERVICE);
    if (is_unwanted)
        record->has_been_ready = record->repeats = record->left_waiting = false;
}

static void see_own_exit(struct record *record)
{
    note_reason();
    record->exited = true;
    if (record->member->spec->policy->restart == RESTART_ALWAYS)
        causes_see_failure(record, false);
    if (record->member->spec->policy->role == ROLE_LEADER)
        causes_see_end(record->member);
}

static void see_state(struct record *record, const struct event *event)
{
    const struct member *member = event->member;
    trace_note("%s is %s", path_of(member), member_state_name(event->state));
    record->state = event->state;
    if (state_is_down(event->state))
        see_down(record);
    if (event->state == STATE_STARTING && !overlap_find_kept_run(member)) {
        places_see_start(record);
        check_start_order(member);
        record->opened_at = observed.moment;
        record->opened_period = observed.period;
        record->moved_at = 0;
        record->overdue = record->may_stop_alone = record->restarts_alone = false;
        record->exited = record->left_waiting = record->stopped_as_dependent = false;
        record->has_failed = false;
        if (member->spec->kind == SPEC_SCOPE)
            owe_cleanup(record);
    }
    bool is_job = member->spec->kind == SPEC_JOB;
    if (event->state == STATE_ACTIVE || event->state == STATE_DONE ||
        event->state == (is_job ? STATE_WAITING : STATE_RUNNING)) {
        record->ready_at = observed.moment;
        record->unblocks_next = record->has_been_ready = true;
        /* It was ready in the moment of its end, which is therefore a crash. */
        if (record->exited && record->state == STATE_RUNNING)
            see_own_exit(record);
    }
    if (is_going_down(event->state)) {
        record->stop_began_at = observed.moment;
        record->stop_period = observed.period;
        record->may_stop_alone |= record->ended_period == observed.period;
        bool may_be_asked = observed.work_was_pending &&
                            observed.last_end_period == observed.period &&
                            record->ended_period != observed.period;
        record->stop_had_other_causes = observed.reasons + may_be_asked > 1;
        record->stopping_since = observed.machine->now;
    }
    if (state_is_down(event->state) || event->state == STATE_BACKOFF) {
        check_is_gone(record);
        if (!is_job || event->state == STATE_STOPPED)
            check_is_cleaned_up(record);
    }
}

static void see_cleanup(struct record *record, const char *program)
{
    const struct member *member = record->member;
    if (!record->cleanups_left) {
        if (!record->cleanups_owed)
            trace_violation(RULE_ONCE, "%s is cleaned up without cause", path_of(member));
        record->cleanups_owed = 0;
        record->cleanups_left = (unsigned)member->spec->hooks->cleanup.count;
    }
    if (record->hooks_owed)
        trace_violation(RULE_ORDER, "%s is cleaned up before its on_dispose hooks",
                        path_of(member));
    if ((unsigned)(program[strlen("cleanup")] - '0') != --record->cleanups_left)
        trace_violation(RULE_ORDER, "%.8s of %s is out of turn", program, path_of(member));
}

static void see_dispose_hook(struct record *record)
{
    if (!record->hooks_owed--)
        trace_violation(RULE_ONCE, "%s runs a hook without cause", path_of(record->member));
}

static bool is_overdue(const struct member *member)
{
    for (; member; member = member->parent)
        if (record_of(member)->overdue && record_of(member)->state == STATE_DISPOSING)
            return true;
    return observed.killed;
}

static void see_fault(struct record *record, const struct fault *fault)
{
    trace_note("%s: %s in %s: %s", fault->path, fault_code_name(fault->code),
               stop_cause_name(fault->phase), fault->message);
    if (fault->ends_overlap || fault->is_of_retiring_run) {
        note_reason();
        record->exited = false;
        return;
    }
    if (fault->code <= FAULT_RESTART_LIMIT) {
        note_reason();
        causes_see_failure(record, fault->final);
        if (spec_node_recurs(record->member->spec) && fault->code == FAULT_EXITED)
            record->failed_run_at = observed.moment;
    }
    if (fault->code == FAULT_DEPENDENCY_FAILED)
        observed.need_missed = observed.machine->now;
    /* The try has failed before its launch, and the next one comes of its own accord. */
    if (fault->code == FAULT_DEPENDENCY_FAILED ||
        (fault->code == FAULT_SPAWN_FAILED && !record->repeats))
        record->left_waiting |= !fault->final || recovers(record->member);
    if (fault->code == FAULT_GRACE_EXCEEDED)
        observed.kills_reported++;
    if (fault->code == FAULT_STOP_COMMAND_FAILED && member_pid(record->member) &&
        !record->member->main.stop.killed)
        record->stopping_since = observed.machine->now; /* the signal has a grace of its own */
    if (fault->code == FAULT_DEADLINE_EXCEEDED)
        record->overdue = true;
    if (fault->code != FAULT_HOOK_SKIPPED)
        return;
    if (!is_overdue(record->member))
        trace_violation(RULE_ENDS, "%s skips a hook in good time", fault->path);
    const char *cleanup = strstr(fault->message, "command cleanup");
    if (cleanup)
        see_cleanup(record, cleanup + strlen("command "));
    else
        see_dispose_hook(record);
}

static void see_removal(struct record *record)
{
    check_is_gone(record);
    check_is_cleaned_up(record);
    if (record->open)
        trace_violation(RULE_OUTLIVES, "%s is removed while open", path_of(record->member));
    OPEN_CALLS_EACH (call)
        for (size_t i = 0; i < COUNT_OF(call->targets); i++)
            if (call->targets[i] == record->member)
                call->targets[i] = NULL;
    record->member = NULL;
}

static void see_exchange(void)
{
    trace_note("the trees are exchanged");
    observed.reloaded_at = observed.moment;
    RECORD_EACH (record) {
        record->left_out =
            core_find(observed.machine->core, path_of(record->member)) != record->member;
        if (record->state == STATE_STARTING || record->state == STATE_RUNNING)
            record->unblocks_next |= !record->member->spec->policy->await_ready;
        if (record->left_out)
            record->stopped_by = NULL; /* it was not restarted, but no longer needed */
    }
    places_see_tree();
}

static void see_event(struct observer *observer UNUSED, const struct event *event)
{
    struct record *record = enter(event->member);
    observed.moment++;
    switch (event->kind) {
    case EVENT_STATE:
        see_state(record, event);
        break;
    case EVENT_FAULT:
        see_fault(record, event->fault);
        break;
    case EVENT_REMOVED:
        see_removal(record);
        break;
    case EVENT_RELOADED:
        see_exchange();
        if (event->rolled_back)
            observed.rolled_back_at = observed.moment;
        break;
    case EVENT_EXITED:
        trace_note("%s: pid %d ends with %#x", path_of(event->member), event->pid,
                   (unsigned)event->task->status);
        if (event->task->role == TASK_MAIN)
            record->failed_run_at = 0;
        if (event->task->role == TASK_MAIN && !((struct process *)event->task->host_data)->asked_at)
            see_own_exit(record);
        break;
    case EVENT_ADDED:
    case EVENT_SPAWNED:
    case EVENT_SIGNALLED:
        break;
    }
}

void checker_begin(struct machine *machine, bool loses_memory)
{
    memset(&observed, 0, offsetof(struct observed, records));
    memset(calls, 0, sizeof calls);
    observed.machine = machine;
    observed.loses_memory = loses_memory;
    observed.period = 1;
    observed.observer.notify = see_event;
    core_observe(machine->core, &observed.observer);
    MEMBER_EACH_WITHIN (member, core_root(machine->core))
        enter(member);
    places_see_tree();
}

static bool is_earlier_run(const struct process *other, const struct process *process)
{
    if (other == process || other->role != TASK_MAIN || !process_exists(other))
        return false;
    /* A path can pass to a new member, which knows nothing of what the old one gave up on. */
    return other->member == process->member ||
           (!is_given_up(other) && strcmp(other->path, process->path) == 0);
}

static void check_may_run(const struct process *process)
{
    const struct member *member = process->member;
    if (observed.shut_down)
        trace_violation(RULE_ONCE, "%s starts after the shutdown", process->path);
    for (const struct member *scope = member->parent; scope; scope = scope->parent)
        if (record_of(scope)->state != STATE_STARTING && record_of(scope)->state != STATE_ACTIVE)
            trace_violation(RULE_OUTLIVES, "%s starts in %s, which is %s", process->path,
                            path_of(scope), member_state_name(record_of(scope)->state));
    MACHINE_EACH_PROCESS (other, observed.machine)
        if (is_earlier_run(other, process))
            trace_violation(RULE_TWICE, "%s starts while pid %d is there", process->path,
                            other->pid);
    if (!record_of(member)->open)
        trace_violation(RULE_WHOLE, "%s starts without its sockets and log", process->path);
}

static bool may_run_beside(const struct process *other, const struct process *hook)
{
    bool both_dispose = other->role == TASK_ON_DISPOSE && hook->role == TASK_ON_DISPOSE;
    if (other->member == hook->member && both_dispose)
        return true;
    return other == hook || !process_blocks_stop(other) ||
           !lies_within(other->member, hook->member);
}

static void check_runs_alone(const struct process *hook)
{
    MACHINE_EACH_PROCESS (other, observed.machine)
        if (!may_run_beside(other, hook))
            trace_violation(RULE_ORDER, "%s of %s runs while %s of %s does", hook->program,
                            hook->path, other->program, other->path);
}

static const struct task *subject_of(const struct process *stop_command)
{
    return CONTAINER_OF(stop_command->task, struct hook, task)->subject;
}

void checker_see_spawning(const struct process *process)
{
    struct record *record = record_of(process->member);
    trace_note("%s: spawns %s as pid %d", process->path, process->program, process->pid);
    observed.moment++;
    switch (process->role) {
    case TASK_MAIN:
        check_may_run(process);
        check_overlap_start(process);
        record->overlaps = overlap_find_kept_run(process->member);
        record->has_clients_grace = false;
        break;
    case TASK_CLEANUP:
        see_cleanup(record, process->program);
        check_runs_alone(process);
        break;
    case TASK_ON_DISPOSE:
        see_dispose_hook(record);
        check_runs_alone(process);
        break;
    case TASK_STOP_COMMAND:
        if (subject_of(process)->role == TASK_RETIRING)
            check_overlap_stop(subject_of(process)->host_data);
        else
            check_stop_order(process->member);
        break;
    case TASK_RETIRING:
    case TASK_RELOAD_COMMAND:
    case TASK_ON_ERROR:
    case TASK_PROBE:
        break;
    }
}

void checker_see_ran(const struct process *process)
{
    /* Runs that overlap share one cleanup. */
    if (process->role == TASK_MAIN && !record_of(process->member)->overlaps)
        owe_cleanup(record_of(process->member));
}

static bool has_declared_grace(const struct record *record)
{
    bool reloaded_meanwhile =
        record->state == STATE_STOPPING && observed.reloaded_at > record->stop_began_at;
    return !record->has_clients_grace && !reloaded_meanwhile;
}

static bool is_within_grace(const struct record *record)
{
    usec_t waited =
        record->state == STATE_STOPPING ? observed.machine->now - record->stopping_since : 0;
    return waited < record->member->spec->policy->grace;
}

static void see_kill(const struct process *process)
{
    const struct member *member = process->member;
    const struct record *record = record_of(member);
    observed.kills++;
    OPEN_CALLS_EACH (call) /* a run that began after the stop is none of its business */
        if (process->pid <= call->last_pid)
            call->kills += lies_within(member, call->targets[0]);
    if (has_declared_grace(record) && is_within_grace(record) && !is_overdue(member))
        trace_violation(RULE_ONCE, "%s is killed before its grace is over", process->path);
}

void checker_see_signal(const struct process *process, int signal, enum signal_target target)
{
    trace_note("%s: signal %d to pid %d%s", process->path, signal, process->pid,
               target == TARGET_TREE ? " and its tree" : "");
    observed.moment++;
    if (process->role == TASK_RETIRING && signal != SIGKILL &&
        !process->member->spec->hooks->stop_command)
        check_overlap_stop(process);
    if (process->role != TASK_MAIN || signal == SIGUSR1)
        return;
    if (signal == SIGKILL)
        see_kill(process);
    else if (process->life == ALIVE && process->asked_at)
        trace_violation(RULE_ONCE, "%s gets its stop signal twice", process->path);
    bool is_first_step = process->life == ALIVE && !process->asked_at &&
                         record_of(process->member)->state != STATE_STOPPING;
    if (is_first_step && !is_overdue(process->member))
        check_stop_order(process->member);
}

void checker_see_open(struct member *member, bool open)
{
    struct record *record = enter(member);
    if (!open && !record->open)
        trace_violation(RULE_ONCE, "%s is closed twice", path_of(member));
    record->open = open;
}

/* Whether it will stay as it is until something happens to it. */
static bool is_settled(const struct record *record)
{
    const struct spec_node *node = record->member->spec;
    if (record->state == STATE_WAITING)
        return spec_node_recurs(node);
    if (record->state == STATE_FAILED && node->kind == SPEC_SCOPE)
        return !record->open || !node->parent; /* else it is going to recover */
    return record->state != STATE_STARTING && record->state != STATE_BACKOFF &&
           !is_going_down(record->state);
}

static bool is_all_quiet(void)
{
    if (observed.records[0].state != STATE_ACTIVE || observed.reasons ||
        observed.connection_pending || observed.shut_down)
        return false;
    OPEN_CALLS_EACH (call)
        if (call->kind != CALL_TRANSIENT)
            return false;
    RECORD_EACH (record)
        if (!is_settled(record))
            return false;
    return true;
}

static bool share_a_target(const struct call *a, const struct call *b)
{
    for (size_t i = 0; i < COUNT_OF(a->targets); i++)
        if (a->targets[i] && (a->targets[i] == b->targets[0] || a->targets[i] == b->targets[1]))
            return true;
    return false;
}

static void see_stop(const struct call *stop)
{
    OPEN_CALLS_EACH (earlier)
        if (earlier->kind == CALL_START || earlier->kind == CALL_RESTART)
            earlier->overruled |= share_a_target(earlier, stop);
    /* Any of them may need a target, and so be stopped with it. */
    RECORD_EACH (record)
        record->has_clients_grace |= stop->grace != NEVER;
    health_see_stop(stop);
}

void checker_see_call(struct call *call)
{
    bool is_alone = is_all_quiet();
    checker_see_disturbance();
    call->open = true;
    call->undisturbed = call->alone = is_alone;
    if (call->kind == CALL_STOP)
        see_stop(call);
    call->last_pid = observed.machine->last_pid;
    call->moment = ++observed.moment;
    RECORD_EACH (record) {
        if (state_is_down(record->state) && record->state != STATE_DONE && !record->open)
            record->down_at_call = call->moment;
        record->left_waiting |= waits_behind_a_failure(record);
    }
    places_see_call(call);
}

static void forget_reload(struct record *record)
{
    record->rolled = false;
    if (record->stopped_by == CAUSE_IS_RELOAD)
        record->stopped_by = NULL;
}

void checker_see_answer(struct call *call, const struct outcome *outcome)
{
    const struct fault *cause = outcome->cause;
    trace_note("client %u is told: %s %s", call->number, cause ? cause->path : "done",
               cause ? cause->message : "");
    if (!call->open)
        trace_violation(RULE_ONCE, "client %u is answered twice", call->number);
    call->open = false;
    observed.answered_at = observed.moment;
    if (call->kind == CALL_RELOAD && outcome->cause && outcome->cause->code == FAULT_CANCELLED)
        observed.yield_period = observed.period;
    RECORD_EACH (record) {
        if (outcome->cause && call_may_start(call, record->member))
            record->asked_for_at = observed.moment;
        if (outcome->cause && call->kind != CALL_STOP && call->kind != CALL_TRANSIENT)
            record->left_waiting |= record->state == STATE_WAITING;
        if (call->kind == CALL_RELOAD && call->moment < observed.reloaded_at)
            forget_reload(record);
    }
    check_answer(call, outcome);
}

void checker_see_shutdown(bool kills)
{
    checker_see_disturbance();
    observed.shut_down = true;
    observed.killed |= kills;
}

void checker_see_connection(const struct member *member)
{
    const struct call start = {.kind = CALL_START, .targets = {record_of(member)->member}};
    checker_see_disturbance();
    observed.connection_pending = true;
    RECORD_EACH (record)
        record->connection_pending |= call_may_start(&start, record->member);
    places_see_connection();
}

void checker_see_changed_file(const struct member *member)
{
    checker_see_disturbance();
    /* It starts a member that has failed, as a connection would. */
    if (record_of(member)->has_failed)
        checker_see_connection(member);
    record_of(member)->may_stop_alone = true;
}

void checker_see_disconnect(struct call *call)
{
    call->open = false;
    checker_see_disturbance();
    if (call->targets[1])
        record_of(call->targets[1])->abandoned = true;
}

void checker_see_disturbance(void)
{
    note_reason();
    OPEN_CALLS_EACH (call)
        call->alone = false;
}

static void check_leftovers(const struct process *process)
{
    const struct member *member = process->member;
    bool heed_signals = process->behaviour.leftovers_take != NEVER;
    if (record_of(member)->state != STATE_STOPPING)
        trace_violation(RULE_OUTLIVES, "what %s left behind is let be", process->path);
    if (member->spec->policy->stop_signal && heed_signals && process->empty_at == NEVER)
        trace_violation(RULE_OUTLIVES, "what %s left behind gets no signal", process->path);
}

/* The command's own end is checked like that of any hook. */
static bool awaits_stop_command(const struct process *process)
{
    const struct task *task = NULL;
    while ((task = member_next_task(process->member, task)) && task->role != TASK_STOP_COMMAND)
        continue;
    return task && process->life == ALIVE && process->member->spec->policy->grace > 0;
}

static void check_may_live_on(const struct process *process)
{
    const struct record *record = record_of(process->member);
    bool is_late =
        (has_declared_grace(record) && !is_within_grace(record) && !awaits_stop_command(process)) ||
        is_overdue(process->member);
    if (process->life == LEFTOVERS)
        check_leftovers(process);
    if (record->state == STATE_STOPPING && is_late)
        trace_violation(RULE_ENDS, "%s is past its time and is not killed", process->path);
}

static void check_is_closed_with_its_scope(const struct record *record)
{
    const struct member *scope = record->member->parent;
    /* A reload takes an added member's sockets early, and holds those of what it may bring back. */
    if (!scope || !record->open || call_is_open(CALL_RELOAD))
        return;
    const struct record *above = record_of(scope);
    if (state_is_down(above->state) && !above->open && above->opened_at > observed.reloaded_at)
        trace_violation(RULE_OUTLIVES, "%s is still open in %s", path_of(record->member),
                        path_of(scope));
}

static bool any_process(void)
{
    MACHINE_EACH_PROCESS (process, observed.machine)
        if (process_exists(process) && process->task &&
            !(is_given_up(process) && process->task->stop.given_up))
            return true;
    return false;
}

void checker_see_quiescence(void)
{
    MACHINE_EACH_PROCESS (process, observed.machine) {
        bool can_be_signalled = process->life == ALIVE || process->life == LEFTOVERS;
        if (process->role == TASK_MAIN && can_be_signalled && !process->killed)
            check_may_live_on(process);
    }
    bool stopping = false;
    RECORD_EACH (record) {
        check_is_closed_with_its_scope(record);
        stopping |= is_going_down(record->state);
    }
    if (stopping && !any_process())
        trace_violation(RULE_ENDS, "a stop waits although every process is gone");
    check_health();
    observed.period++;
    observed.reasons = 0;
    observed.work_was_pending =
        call_is_open(CALL_RESTART) || call_is_open(CALL_ROLLING) || call_is_open(CALL_RELOAD);
}

void checker_see_idle_period(void)
{
    OPEN_CALLS_EACH (call)
        if (call->kind != CALL_TRANSIENT)
            trace_violation(RULE_WHOLE, "client %u is never answered", call->number);
}

void checker_see_fault_free_period(void)
{
    checker_see_idle_period();
    /* A scope that recovers goes on trying, also while something that it needs stays failed. */
    if (observed.machine->now - observed.need_missed < MINUTE)
        return;
    RECORD_EACH (record) {
        if (!is_settled(record) && !spec_node_recurs(record->member->spec) &&
            !core_finished(observed.machine->core))
            trace_violation(RULE_WHOLE, "%s stays %s for ever", path_of(record->member),
                            member_state_name(record->state));
    }
}

void checker_see_finish(void)
{
    if (any_process())
        trace_violation(RULE_OUTLIVES, "the core has finished while a process lives");
    OPEN_CALLS_EACH (call)
        trace_violation(RULE_ENDS, "client %u is never answered", call->number);
    RECORD_EACH (record) {
        if (!state_is_down(record->state) || (record->open && record->member->parent))
            trace_violation(RULE_OUTLIVES, "%s is %s or open at the end", path_of(record->member),
                            member_state_name(record->state));
        check_is_cleaned_up(record);
    }
    if (observed.kills_reported < observed.kills)
        trace_violation(RULE_ENDS, "a SIGKILL has not been reported");
}

void checker_end(void)
{
    MACHINE_EACH_PROCESS (process, observed.machine)
        if (process->task)
            trace_violation(RULE_OUTLIVES, "pid %d is never released", process->pid);
}

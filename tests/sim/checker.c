#include "ledger.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

struct ledger ledger;
struct checker_tally checker_tally;
struct errand errands[MOST_ERRANDS];

bool ledger_lies_in(const struct member *member, const struct member *top)
{
    for (; member; member = member->parent)
        if (member == top)
            return true;
    return false;
}

bool ledger_is_down(enum member_state state)
{
    return state == STATE_STOPPED || state == STATE_FAILED || state == STATE_DONE ||
           state == STATE_INACTIVE || state == STATE_DISPOSED;
}

static bool is_going_down(enum member_state state)
{
    return state == STATE_STOPPING || state == STATE_DISPOSING;
}

bool ledger_is_asked(enum errand_kind kind)
{
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind == kind)
            return true;
    return false;
}

/* One that outlives SIGKILL by three seconds is reported, and no longer waited for. */
static bool is_given_up(const struct process *process)
{
    return process->killed && process->conduct.kill_takes > 3 * SECOND;
}

/* Whether its member cannot be down yet. */
bool ledger_answers_for(const struct process *process)
{
    return process_exists(process) && process->role != TASK_ON_ERROR && !is_given_up(process);
}

const struct process *ledger_find_process(const struct member *top, pid_t last_pid)
{
    MACHINE_EACH_PROCESS (process, ledger.machine)
        if (ledger_answers_for(process) && process->pid <= last_pid &&
            ledger_lies_in(process->member, top))
            return process;
    return NULL;
}

static void note_reason(void)
{
    ledger.reasons++;
    OPEN_ERRANDS_EACH (errand)
        errand->undisturbed = false;
}

static struct record *enter(struct member *member)
{
    if (!member->host_data) {
        if (ledger.record_count == MOST_RECORDS)
            abort();
        struct record *record = &ledger.records[ledger.record_count++];
        bool guest = member->parent && !member->spec->parent;
        *record = (struct record){
            .member = member,
            .state = member->spec->kind == SPEC_SCOPE ? STATE_INACTIVE : STATE_STOPPED,
            .guest = guest,
            .place = guest ? PLACE_ON_TOP : PLACE_DECLARED,
            .placed_at = ++ledger.moment,
        };
        member->host_data = record;
    }
    return member->host_data;
}

static void check_is_gone(const struct record *record)
{
    const struct member *member = record->member;
    const struct process *process = ledger_find_process(member, INT_MAX);
    if (process)
        trace_violation(RULE_OUTLIVES, "%s counts as down while %s of %s lives", path_of(member),
                        process->program, process->path);
    for (size_t i = 0; i < ledger.machine->probe_count; i++)
        if (ledger.machine->probes[i].member == member)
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
        record->proven = record->repeats = record->left_waiting = false;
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
    if (ledger_is_down(event->state))
        see_down(record);
    if (event->state == STATE_STARTING) {
        places_see_start(record);
        check_start_order(member);
        record->opened_at = ledger.moment;
        record->opened_period = ledger.period;
        record->moved_at = 0;
        record->overdue = record->troubled = record->restarts_alone = false;
        record->exited = record->left_waiting = false;
        if (member->spec->kind == SPEC_SCOPE)
            owe_cleanup(record);
    }
    bool is_job = member->spec->kind == SPEC_JOB;
    if (event->state == STATE_ACTIVE || event->state == STATE_DONE ||
        event->state == (is_job ? STATE_WAITING : STATE_RUNNING)) {
        record->ready_at = ledger.moment;
        record->arrived = record->proven = true;
        /* It was ready in the moment of its end, which is therefore a crash. */
        if (record->exited && record->state == STATE_RUNNING)
            see_own_exit(record);
    }
    if (is_going_down(event->state)) {
        record->stop_began_at = ledger.moment;
        record->stop_period = ledger.period;
        record->troubled |= record->ended_period == ledger.period;
        bool may_be_asked = ledger.work_was_pending && ledger.last_end_period == ledger.period &&
                            record->ended_period != ledger.period;
        record->stop_was_crowded = ledger.reasons + may_be_asked > 1;
        record->stopping_since = ledger.machine->now;
    }
    if (ledger_is_down(event->state) || event->state == STATE_BACKOFF) {
        check_is_gone(record);
        if (!is_job)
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
    return ledger.killed;
}

static void see_fault(struct record *record, const struct fault *fault)
{
    trace_note("%s: %s in %s: %s", fault->path, fault_code_name(fault->code),
               stop_cause_name(fault->phase), fault->message);
    if (fault->code <= FAULT_RESTART_LIMIT) {
        note_reason();
        causes_see_failure(record, fault->final);
    }
    if (fault->code == FAULT_DEPENDENCY_FAILED)
        ledger.need_missed = ledger.machine->now;
    if (fault->code == FAULT_GRACE_EXCEEDED)
        ledger.kills_reported++;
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
    OPEN_ERRANDS_EACH (errand)
        for (size_t i = 0; i < COUNT_OF(errand->targets); i++)
            if (errand->targets[i] == record->member)
                errand->targets[i] = NULL;
    record->member = NULL;
}

static void see_exchange(void)
{
    trace_note("the trees are exchanged");
    ledger.reloaded_at = ledger.moment;
    LEDGER_EACH (record) {
        record->left_out =
            core_find(ledger.machine->core, path_of(record->member)) != record->member;
        if (record->state == STATE_STARTING || record->state == STATE_RUNNING)
            record->arrived |= !record->member->spec->policy->await_ready;
        if (record->left_out)
            record->stopped_by = NULL; /* it was not restarted, but no longer needed */
    }
    places_see_tree();
}

static void see_event(struct observer *observer UNUSED, const struct event *event)
{
    struct record *record = enter(event->member);
    ledger.moment++;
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
        break;
    case EVENT_EXITED:
        trace_note("%s: pid %d ends with %#x", path_of(event->member), event->pid,
                   (unsigned)event->task->status);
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
    memset(&ledger, 0, offsetof(struct ledger, records));
    memset(errands, 0, sizeof errands);
    ledger.machine = machine;
    ledger.loses_memory = loses_memory;
    ledger.period = 1;
    ledger.observer.notify = see_event;
    core_observe(machine->core, &ledger.observer);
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
    if (ledger.shut_down)
        trace_violation(RULE_ONCE, "%s starts after the shutdown", process->path);
    for (const struct member *scope = member->parent; scope; scope = scope->parent)
        if (record_of(scope)->state != STATE_STARTING && record_of(scope)->state != STATE_ACTIVE)
            trace_violation(RULE_OUTLIVES, "%s starts in %s, which is %s", process->path,
                            path_of(scope), member_state_name(record_of(scope)->state));
    MACHINE_EACH_PROCESS (other, ledger.machine)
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
    return other == hook || !ledger_answers_for(other) ||
           !ledger_lies_in(other->member, hook->member);
}

static void check_runs_alone(const struct process *hook)
{
    MACHINE_EACH_PROCESS (other, ledger.machine)
        if (!may_run_beside(other, hook))
            trace_violation(RULE_ORDER, "%s of %s runs while %s of %s does", hook->program,
                            hook->path, other->program, other->path);
}

void checker_see_spawning(const struct process *process)
{
    struct record *record = record_of(process->member);
    trace_note("%s: spawns %s as pid %d", process->path, process->program, process->pid);
    ledger.moment++;
    switch (process->role) {
    case TASK_MAIN:
        check_may_run(process);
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
        check_stop_order(process->member);
        break;
    case TASK_ON_ERROR:
    case TASK_PROBE:
        break;
    }
}

void checker_see_ran(const struct process *process)
{
    if (process->role == TASK_MAIN)
        owe_cleanup(record_of(process->member));
}

static bool has_declared_grace(const struct record *record)
{
    bool reloaded_meanwhile =
        record->state == STATE_STOPPING && ledger.reloaded_at > record->stop_began_at;
    return !record->has_clients_grace && !reloaded_meanwhile;
}

static bool is_within_grace(const struct record *record)
{
    usec_t waited =
        record->state == STATE_STOPPING ? ledger.machine->now - record->stopping_since : 0;
    return waited < record->member->spec->policy->grace;
}

static void see_kill(const struct process *process)
{
    const struct member *member = process->member;
    const struct record *record = record_of(member);
    ledger.kills++;
    OPEN_ERRANDS_EACH (errand) /* a run that began after the stop is none of its business */
        if (process->pid <= errand->last_pid)
            errand->kills += ledger_lies_in(member, errand->targets[0]);
    if (has_declared_grace(record) && is_within_grace(record) && !is_overdue(member))
        trace_violation(RULE_ONCE, "%s is killed before its grace is over", process->path);
}

void checker_see_signal(const struct process *process, int signal, enum signal_target target)
{
    trace_note("%s: signal %d to pid %d%s", process->path, signal, process->pid,
               target == TARGET_TREE ? " and its tree" : "");
    ledger.moment++;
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
    if (ledger.records[0].state != STATE_ACTIVE || ledger.reasons || ledger.connection_pending ||
        ledger.shut_down)
        return false;
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind != ERRAND_ATTACH)
            return false;
    LEDGER_EACH (record)
        if (!is_settled(record))
            return false;
    return true;
}

static bool share_a_target(const struct errand *a, const struct errand *b)
{
    for (size_t i = 0; i < COUNT_OF(a->targets); i++)
        if (a->targets[i] && (a->targets[i] == b->targets[0] || a->targets[i] == b->targets[1]))
            return true;
    return false;
}

static void see_stop(const struct errand *stop)
{
    OPEN_ERRANDS_EACH (earlier)
        if (earlier->kind == ERRAND_START || earlier->kind == ERRAND_RESTART)
            earlier->overruled |= share_a_target(earlier, stop);
    /* Any of them may need a target, and so be stopped with it. */
    LEDGER_EACH (record)
        record->has_clients_grace |= stop->grace != NEVER;
}

void checker_see_errand(struct errand *errand)
{
    bool is_alone = is_all_quiet();
    checker_see_disturbance();
    if (errand->kind == ERRAND_STOP)
        see_stop(errand);
    errand->open = true;
    errand->undisturbed = errand->alone = is_alone;
    errand->last_pid = ledger.machine->last_pid;
    errand->moment = ++ledger.moment;
    LEDGER_EACH (record)
        if (ledger_is_down(record->state) && record->state != STATE_DONE && !record->open)
            record->down_at_errand = errand->moment;
    places_see_errand(errand);
}

void checker_see_answer(struct errand *errand, const struct outcome *outcome)
{
    const struct fault *cause = outcome->cause;
    trace_note("client %u is told: %s %s", errand->number, cause ? cause->path : "done",
               cause ? cause->message : "");
    if (!errand->open)
        trace_violation(RULE_ONCE, "client %u is answered twice", errand->number);
    errand->open = false;
    if (errand->kind == ERRAND_RELOAD && outcome->cause && outcome->cause->code == FAULT_CANCELLED)
        ledger.yield_period = ledger.period;
    LEDGER_EACH (record) {
        if (outcome->cause && errand_may_start(errand, record->member))
            record->asked_for_at = ledger.moment;
        if (outcome->cause && errand->kind != ERRAND_STOP && errand->kind != ERRAND_ATTACH)
            record->left_waiting |= record->state == STATE_WAITING;
    }
    check_answer(errand, outcome);
}

void checker_see_shutdown(bool kills)
{
    checker_see_disturbance();
    ledger.shut_down = true;
    ledger.killed |= kills;
}

void checker_see_knock(const struct member *member)
{
    const struct errand start = {.kind = ERRAND_START, .targets = {record_of(member)->member}};
    checker_see_disturbance();
    ledger.connection_pending = true;
    LEDGER_EACH (record)
        record->connection_pending |= errand_may_start(&start, record->member);
    places_see_knock();
}

void checker_see_changed_file(const struct member *member)
{
    checker_see_disturbance();
    record_of(member)->troubled = true;
}

void checker_see_vanishing(struct errand *errand)
{
    errand->open = false;
    checker_see_disturbance();
    if (errand->targets[1])
        record_of(errand->targets[1])->abandoned = true;
}

void checker_see_disturbance(void)
{
    note_reason();
    OPEN_ERRANDS_EACH (errand)
        errand->alone = false;
}

static void check_leftovers(const struct process *process)
{
    const struct member *member = process->member;
    bool heed_signals = process->conduct.leftovers_take != NEVER;
    if (record_of(member)->state != STATE_STOPPING)
        trace_violation(RULE_OUTLIVES, "what %s left behind is let be", process->path);
    if (member->spec->policy->stop_signal && heed_signals && process->empty_at == NEVER)
        trace_violation(RULE_OUTLIVES, "what %s left behind gets no signal", process->path);
}

static void check_may_live_on(const struct process *process)
{
    const struct record *record = record_of(process->member);
    bool is_late =
        (has_declared_grace(record) && !is_within_grace(record)) || is_overdue(process->member);
    if (process->life == LEFTOVERS)
        check_leftovers(process);
    if (record->state == STATE_STOPPING && is_late)
        trace_violation(RULE_ENDS, "%s is past its time and is not killed", process->path);
}

static void check_is_closed_with_its_scope(const struct record *record)
{
    const struct member *scope = record->member->parent;
    /* A reload takes a newcomer's sockets early, and holds those of what it may bring back. */
    if (!scope || !record->open || ledger_is_asked(ERRAND_RELOAD))
        return;
    const struct record *above = record_of(scope);
    if (ledger_is_down(above->state) && !above->open && above->opened_at > ledger.reloaded_at)
        trace_violation(RULE_OUTLIVES, "%s is still open in %s", path_of(record->member),
                        path_of(scope));
}

static bool any_process(void)
{
    MACHINE_EACH_PROCESS (process, ledger.machine)
        if (process_exists(process) && process->task &&
            !(is_given_up(process) && process->task->stop.given_up))
            return true;
    return false;
}

void checker_see_rest(void)
{
    MACHINE_EACH_PROCESS (process, ledger.machine) {
        bool can_be_signalled = process->life == ALIVE || process->life == LEFTOVERS;
        if (process->role == TASK_MAIN && can_be_signalled && !process->killed)
            check_may_live_on(process);
    }
    bool stopping = false;
    LEDGER_EACH (record) {
        check_is_closed_with_its_scope(record);
        stopping |= is_going_down(record->state);
    }
    if (stopping && !any_process())
        trace_violation(RULE_ENDS, "a stop waits although every process is gone");
    ledger.period++;
    ledger.reasons = 0;
    ledger.work_was_pending = ledger_is_asked(ERRAND_RESTART) || ledger_is_asked(ERRAND_ROLLING) ||
                              ledger_is_asked(ERRAND_RELOAD);
}

void checker_see_lull(void)
{
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind != ERRAND_ATTACH)
            trace_violation(RULE_WHOLE, "client %u is never answered", errand->number);
}

void checker_see_fair_weather(void)
{
    checker_see_lull();
    /* A scope that recovers goes on trying, also while something that it needs stays failed. */
    if (ledger.machine->now - ledger.need_missed < MINUTE)
        return;
    LEDGER_EACH (record) {
        if (!is_settled(record) && !spec_node_recurs(record->member->spec) &&
            !core_finished(ledger.machine->core))
            trace_violation(RULE_WHOLE, "%s stays %s for ever", path_of(record->member),
                            member_state_name(record->state));
    }
}

void checker_see_finish(void)
{
    if (any_process())
        trace_violation(RULE_OUTLIVES, "the core has finished while a process lives");
    OPEN_ERRANDS_EACH (errand)
        trace_violation(RULE_ENDS, "client %u is never answered", errand->number);
    LEDGER_EACH (record) {
        if (!ledger_is_down(record->state) || (record->open && record->member->parent))
            trace_violation(RULE_OUTLIVES, "%s is %s or open at the end", path_of(record->member),
                            member_state_name(record->state));
        check_is_cleaned_up(record);
    }
    if (ledger.kills_reported < ledger.kills)
        trace_violation(RULE_ENDS, "a SIGKILL has not been reported");
}

void checker_end(void)
{
    MACHINE_EACH_PROCESS (process, ledger.machine)
        if (process->task)
            trace_violation(RULE_OUTLIVES, "pid %d is never released", process->pid);
}

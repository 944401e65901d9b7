#include "ledger.h"

#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

struct ledger ledger;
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

bool ledger_is_asked(enum errand_kind kind)
{
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind == kind)
            return true;
    return false;
}

/* One that SIGKILL has not ended within three seconds is reported, and then no longer waited for.
 */
static bool is_given_up(const struct process *process)
{
    return process->killed && process->conduct.kill_takes > 3 * SECOND;
}

const struct process *ledger_find_process(const struct member *top, pid_t last_pid)
{
    MACHINE_EACH_PROCESS (process, ledger.machine)
        if (process_exists(process) && process->role != TASK_ON_ERROR && !is_given_up(process) &&
            process->pid <= last_pid && ledger_lies_in(process->member, top))
            return process;
    return NULL;
}

static void note_reason(void)
{
    if (++ledger.reasons > 1)
        ledger.busy_period = ledger.period;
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

static void see_state(struct record *record, const struct event *event)
{
    const struct member *member = event->member;
    trace_note("%s is %s", path_of(member), member_state_name(event->state));
    note_place(record, event);
    record->state = event->state;
    if (event->state == STATE_STARTING) {
        check_start_order(member);
        record->opened_at = ledger.moment;
        record->overdue = false;
        if (member->spec->kind == SPEC_SCOPE)
            owe_cleanup(record);
    }
    bool is_job = member->spec->kind == SPEC_JOB;
    if (event->state == STATE_ACTIVE || event->state == STATE_DONE ||
        event->state == (is_job ? STATE_WAITING : STATE_RUNNING))
        record->ready_at = ledger.moment;
    if (event->state == STATE_STOPPING || event->state == STATE_DISPOSING) {
        record->stop_began_at = ledger.moment;
        record->stop_period = ledger.period;
        record->disposing_since = ledger.machine->now;
    }
    if (ledger_is_down(event->state) && member->spec->policy->role == ROLE_LEADER)
        note_reason();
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
    if (fault->code <= FAULT_RESTART_LIMIT)
        note_reason();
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
        trace_note("the trees are exchanged");
        ledger.reloaded_at = ledger.moment;
        LEDGER_EACH (each)
            if (each->place == PLACE_ON_TOP && !each->guest)
                each->place = PLACE_UNKNOWN;
        break;
    case EVENT_EXITED:
        trace_note("%s: pid %d ends with %#x", path_of(event->member), event->pid,
                   (unsigned)event->task->status);
        if (event->task->role == TASK_MAIN && !((struct process *)event->task->host_data)->asked_at)
            note_reason();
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
        if (other != process && process_exists(other) && other->role == TASK_MAIN &&
            (other->member == member ||
             (!is_given_up(other) && !strcmp(other->path, process->path))))
            trace_violation(RULE_TWICE, "%s starts while pid %d is there", process->path,
                            other->pid);
    if (!record_of(member)->open)
        trace_violation(RULE_WHOLE, "%s starts without its sockets and log", process->path);
}

static void check_runs_alone(const struct process *hook)
{
    MACHINE_EACH_PROCESS (other, ledger.machine) {
        bool beside = other->role == TASK_ON_ERROR ||
                      (other->member == hook->member && other->role == TASK_ON_DISPOSE &&
                       hook->role == TASK_ON_DISPOSE);
        if (other != hook && process_exists(other) && !is_given_up(other) && !beside &&
            ledger_lies_in(other->member, hook->member))
            trace_violation(RULE_ORDER, "%s of %s runs while %s of %s does", hook->program,
                            hook->path, other->program, other->path);
    }
}

void checker_see_spawning(const struct process *process)
{
    struct record *record = record_of(process->member);
    trace_note("%s: spawns %s as pid %d", process->path, process->program, process->pid);
    ledger.moment++;
    switch (process->role) {
    case TASK_MAIN:
        check_may_run(process);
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

static void see_kill(const struct process *process)
{
    const struct member *member = process->member;
    const struct record *record = record_of(member);
    ledger.kills++;
    OPEN_ERRANDS_EACH (errand)
        errand->kills += ledger_lies_in(member, errand->targets[0]);
    usec_t waited = ledger.machine->now - (record->state == STATE_STOPPING ? record->disposing_since
                                                                           : ledger.machine->now);
    if (waited < member->spec->policy->grace && !ledger.graces_changed && !is_overdue(member))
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

void checker_see_errand(struct errand *errand)
{
    bool is_alone = ledger.records[0].state == STATE_ACTIVE && !ledger.reasons && !ledger.knocked &&
                    !ledger.shut_down;
    OPEN_ERRANDS_EACH (other)
        is_alone &= other->kind == ERRAND_ATTACH;
    LEDGER_EACH (record)
        is_alone &= record->state != STATE_STARTING && record->state != STATE_STOPPING &&
                    record->state != STATE_DISPOSING && record->state != STATE_BACKOFF &&
                    (record->member->spec->kind != SPEC_SCOPE || record->state != STATE_FAILED ||
                     !record->open) &&
                    (record->state != STATE_WAITING || spec_node_recurs(record->member->spec));
    checker_see_disturbance();
    errand->open = true;
    errand->undisturbed = errand->alone = is_alone;
    errand->last_pid = ledger.machine->last_pid;
    errand->moment = ++ledger.moment;
    LEDGER_EACH (record)
        if (ledger_is_down(record->state) && record->state != STATE_DONE && !record->open)
            record->down_at_errand = errand->moment;
    ledger.graces_changed |= errand->grace != NEVER || errand->kind == ERRAND_RELOAD;
}

void checker_see_answer(struct errand *errand, const struct outcome *outcome)
{
    const struct fault *cause = outcome->cause;
    trace_note("client %u is told: %s %s", errand->number, cause ? cause->path : "done",
               cause ? cause->message : "");
    if (!errand->open)
        trace_violation(RULE_ONCE, "client %u is answered twice", errand->number);
    errand->open = false;
    check_answer(errand, outcome);
}

void checker_see_shutdown(bool kills)
{
    checker_see_disturbance();
    ledger.shut_down = true;
    ledger.killed |= kills;
}

void checker_see_knock(void)
{
    checker_see_disturbance();
    ledger.knocked = true;
}

void checker_see_disturbance(void)
{
    note_reason();
    OPEN_ERRANDS_EACH (errand)
        errand->alone = false;
}

static void check_wait_is_justified(const struct record *record)
{
    const struct member *member = record->member;
    const struct spec_policy *policy = member->spec->policy;
    usec_t waited = ledger.machine->now - record->disposing_since;
    MACHINE_EACH_PROCESS (process, ledger.machine) {
        if (process->member != member || process->role != TASK_MAIN || process->killed)
            continue;
        if (process->life == LEFTOVERS && record->state != STATE_STOPPING)
            trace_violation(RULE_OUTLIVES, "what %s left behind is let be", path_of(member));
        if (process->life == LEFTOVERS && policy->stop_signal && process->empty_at == NEVER &&
            process->conduct.leftovers_take != NEVER)
            trace_violation(RULE_OUTLIVES, "what %s left behind gets no signal", path_of(member));
        if (process_exists(process) && process->life != SPAWNING &&
            record->state == STATE_STOPPING &&
            ((waited >= policy->grace && !ledger.graces_changed) || is_overdue(member)))
            trace_violation(RULE_ENDS, "%s is past its time and is not killed", path_of(member));
    }
}

static bool any_process(void)
{
    MACHINE_EACH_PROCESS (process, ledger.machine)
        if (process_exists(process) && process->task &&
            !(is_given_up(process) && process->task->abandoned))
            return true;
    return false;
}

void checker_see_rest(void)
{
    bool stopping = false;
    LEDGER_EACH (record) {
        const struct member *member = record->member;
        check_wait_is_justified(record);
        stopping |= record->state == STATE_STOPPING || record->state == STATE_DISPOSING;
        const struct member *scope = member->parent;
        if (scope && record->open && record_of(scope)->state == STATE_DISPOSED &&
            !record_of(scope)->open && !ledger_is_asked(ERRAND_RELOAD) && !ledger.reloaded_at)
            trace_violation(RULE_OUTLIVES, "%s is still open in %s", path_of(member),
                            path_of(scope));
    }
    if (stopping && !any_process())
        trace_violation(RULE_ENDS, "a stop waits although every process is gone");
    ledger.period++;
    ledger.reasons = 0;
}

void checker_see_fair_weather(void)
{
    /* A scope that recovers goes on trying, also while something that it needs stays failed. */
    if (ledger.machine->now - ledger.need_missed < MINUTE)
        return;
    OPEN_ERRANDS_EACH (errand)
        if (errand->kind != ERRAND_ATTACH)
            trace_violation(RULE_WHOLE, "client %u is never answered", errand->number);
    LEDGER_EACH (record) {
        enum member_state state = record->state;
        if (state == STATE_STARTING || state == STATE_BACKOFF || state == STATE_STOPPING ||
            state == STATE_DISPOSING || state == STATE_WAITING)
            if (!spec_node_recurs(record->member->spec) &&
                record->member->spec->checks->health.kind != PROBE_EXEC)
                trace_violation(RULE_WHOLE, "%s stays %s for ever", path_of(record->member),
                                member_state_name(state));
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

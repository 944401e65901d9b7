#include "scoped/event_log.h"

#include "base/signals.h"
#include "base/text.h"
#include "core/status.h"
#include "output/log.h"
#include "runtime/runtime.h"

#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

enum { LONGEST_QUOTE = 500 };

#define SAY(event_log, event, ...) \
    output_say((event_log)->output, LEVEL_INFO, (event)->member->spec->path, __VA_ARGS__)

static struct duration_text since(const struct event *event, usec_t moment)
{
    return duration_format_rounded(event->time - moment);
}

static struct error since_a_change(const struct member *member)
{
    const char *file = runtime_changed_file(member);
    struct error reason;
    error_set(&reason, "since %s has changed", file ? file : "a watched file");
    return reason;
}

static struct error reason_for_stop(const struct member *member)
{
    static const char *const reasons[] = {
        [CAUSE_FAILURE] = "after a failure",
        [CAUSE_SIGNAL] = "on a signal",
        [CAUSE_MANUAL] = "on request",
        [CAUSE_ROLLBACK] = "to roll back a failed start",
        [CAUSE_RELOAD] = "for a reload",
        [CAUSE_CLIENT_EXIT] = "since its client has gone",
        [CAUSE_EXIT] = "since the leader has ended",
    };
    bool is_pending = status_has_stop_pending(member);
    struct error reason;
    if (is_pending || !status_has_rerun_pending(member))
        error_set(&reason, "%s", reasons[is_pending ? status_stop_cause(member) : CAUSE_FAILURE]);
    else if (status_rerun_reason(member) == START_MEMORY)
        error_set(&reason, "since it uses too much memory");
    else
        reason = since_a_change(member);
    return reason;
}

/* Such a scope is in STATE_DISPOSING from the outset, perhaps long before its turn. */
static bool is_within_a_disposal(const struct member *scope)
{
    return scope->parent && status_has_stop_pending(scope->parent);
}

static void log_scope_state(const struct event_log *event_log, const struct event *event)
{
    const struct member *scope = event->member;
    if (event->state == STATE_ACTIVE)
        SAY(event_log, event, "active after %s", since(event, scope->timeline.started).text);
    else if (event->state == STATE_DISPOSING && !is_within_a_disposal(scope))
        SAY(event_log, event, "disposing %s", reason_for_stop(scope).message);
    else if (event->state == STATE_DISPOSED)
        SAY(event_log, event, "disposed");
    else if (event->state == STATE_FAILED)
        SAY(event_log, event, "failed%s",
            status_is_wanted_up(scope) ? "; it will be started afresh" : "");
}

static void log_state(const struct event_log *event_log, const struct event *event)
{
    const struct member *member = event->member;
    if (member->spec->kind == SPEC_SCOPE)
        log_scope_state(event_log, event);
    else if (event->state == STATE_RUNNING && !status_retiring_run(member).is_new &&
             member->spec->checks->ready.kind != PROBE_NONE)
        SAY(event_log, event, "ready after %s", since(event, member->timeline.started).text);
    else if (event->state == STATE_BACKOFF)
        SAY(event_log, event, "trying again in %s",
            duration_format_rounded(status_restart_delay(member)).text);
}

/* A service has said why when it was stopped. */
static void log_spawn(const struct event_log *event_log, const struct event *event)
{
    const struct member *member = event->member;
    bool was_stopped = member->spec->kind != SPEC_JOB && !status_retiring_run(member).is_kept;
    if (!was_stopped && status_start_reason(member) == START_WATCH)
        SAY(event_log, event, "started as pid %d %s", event->pid, since_a_change(member).message);
    else
        SAY(event_log, event, "started as pid %d", event->pid);
}

static void log_signal(const struct event_log *event_log, const struct event *event)
{
    const struct task *task = event->task;
    struct signal_text name = signal_name(event->signal);
    int failure = runtime_signal_failure(task);
    if (failure)
        output_say(event_log->output, LEVEL_ERROR, event->member->spec->path,
                   "cannot send %s to pid %d: %s", name.text, task->pid, strerror(failure));
    else if (status_task_was_killed(task))
        return; /* an error follows */
    else if (status_task_has_leftovers(task))
        SAY(event_log, event, "sent %s to what it left behind", name.text);
    else if (status_task_is_stopping(task))
        SAY(event_log, event, "stopping %s: sent %s", reason_for_stop(event->member).message,
            name.text);
    else
        SAY(event_log, event, "sent %s on request", name.text);
}

static void log_exit(const struct event_log *event_log, const struct event *event)
{
    const struct member *member = event->member;
    int status = event->task->status;
    bool succeeded =
        WIFEXITED(status) && spec_is_success_code(member->spec->policy, WEXITSTATUS(status));
    /* Any other exit is an error, and is logged as one. */
    if (status_task_is_stopping(event->task))
        SAY(event_log, event, "stopped after %s: %s", since(event, member->timeline.signalled).text,
            wait_status_describe(status).text);
    else if (succeeded || status_has_stop_pending(member))
        SAY(event_log, event, "%s after %s", wait_status_describe(status).text,
            since(event, member->timeline.started).text);
}

static void log_retiring_run(const struct event_log *event_log, const struct event *event)
{
    struct retiring_run run = status_retiring_run(event->member);
    const char *which = run.is_new ? "new" : "old";
    if (event->kind == EVENT_SIGNALLED && !status_task_was_killed(run.task))
        SAY(event_log, event, "stopping the %s run: sent %s", which,
            signal_name(event->signal).text);
    else if (event->kind == EVENT_EXITED && !run.is_kept)
        SAY(event_log, event, "the %s run stopped after %s: %s", which,
            since(event, run.timeline->signalled).text,
            wait_status_describe(run.task->status).text);
}

static void quote_line(void *output, const struct log_line *line)
{
    int length = line->length < LONGEST_QUOTE ? (int)line->length : LONGEST_QUOTE;
    output_say(output, LEVEL_ERROR, line->path, "  | %.*s", length, line->text);
}

void event_log_last_lines(struct output *output, const struct core *core)
{
    struct member *root = core_root(core);
    MEMBER_EACH_WITHIN (member, root)
        log_recent(&(struct log *){runtime_log(member)}, 1, LOG_LAST_LINES, quote_line, output);
}

static void log_fault(struct event_log *event_log, const struct event *event)
{
    const struct fault *fault = event->fault;
    char text[ERROR_MESSAGE_SIZE + 16];
    snprintf(text, sizeof text, "%s%s", fault->final ? "failed: " : "", fault->message);
    output_tell(event_log->output,
                &(struct output_message){.level = LEVEL_ERROR,
                                         .path = fault->path,
                                         .text = text,
                                         .code = fault_code_name(fault->code),
                                         .phase = stop_cause_name(fault->phase)});
    event_log->saw_failure |= fault_is_of_a_start_or_run(fault->code);
    if (event_log->quotes && (fault->final || fault->ends_overlap) &&
        !fault_precedes_exec(fault->code))
        log_last_lines(runtime_log(event->member), quote_line, event_log->output);
}

static void log_event(struct observer *observer, const struct event *event)
{
    struct event_log *event_log = CONTAINER_OF(observer, struct event_log, log_observer);
    if (event->kind == EVENT_RELOADED)
        output_set_timestamps(event_log->output, event->member->spec->log->timestamps);
    bool is_quiet =
        event_log->errors_only || event->member->spec->process->foreground == FOREGROUND_DAEMON;
    bool is_of_task = event->kind == EVENT_SPAWNED || event->kind == EVENT_SIGNALLED ||
                      event->kind == EVENT_EXITED;
    if (is_of_task && !is_quiet && event->task->role == TASK_RETIRING)
        log_retiring_run(event_log, event);
    if (event->kind != EVENT_FAULT && (is_quiet || (is_of_task && event->task->role != TASK_MAIN)))
        return;
    switch (event->kind) {
    case EVENT_STATE:
        log_state(event_log, event);
        break;
    case EVENT_SPAWNED:
        log_spawn(event_log, event);
        break;
    case EVENT_SIGNALLED:
        log_signal(event_log, event);
        break;
    case EVENT_EXITED:
        log_exit(event_log, event);
        break;
    case EVENT_FAULT:
        log_fault(event_log, event);
        break;
    case EVENT_RELOADED:
        SAY(event_log, event, "%s",
            event->rolled_back ? "went back to the old configuration" : "switched configurations");
        break;
    case EVENT_ADDED:
    case EVENT_REMOVED:
        break;
    }
}

static void trace(struct observer *observer, const struct event *event)
{
    trace_event(CONTAINER_OF(observer, struct event_log, trace)->output, event);
}

void event_log_start(struct event_log *event_log, struct core *core, struct output *output,
                     const struct arguments *arguments)
{
    *event_log = (struct event_log){
        .log_observer.notify = log_event,
        .trace.notify = trace,
        .output = output,
        .errors_only = !arguments->file || arguments->quiet,
        .quotes = !(arguments->quiet && arguments->command),
    };
    output_set_timestamps(output, core_root(core)->spec->log->timestamps);
    core_observe(core, &event_log->log_observer);
    if (arguments->trace)
        core_observe(core, &event_log->trace);
}

/* The output marks a warning in its own way, so the finding's mark is left out. */
static void log_finding(struct output *output, const char *line, const char *end)
{
    static const char mark[] = "warning: ";
    const char *colon = strstr(line, ": ");
    const char *what =
        text_after(line, mark) || !colon || colon > end ? line : colon + strlen(": ");
    const char *warning = text_after(what, mark), *rest = warning ? warning : what;
    output_say(output, warning ? LEVEL_WARNING : LEVEL_ERROR, NULL, "%.*s%.*s", (int)(what - line),
               line, (int)(end - rest), rest);
}

void event_log_findings(struct output *output, const char *findings)
{
    while (*findings) {
        const char *end = strchrnul(findings, '\n');
        log_finding(output, findings, end);
        findings = *end ? end + 1 : end;
    }
}

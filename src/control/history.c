#include "control/history.h"

#include "base/text.h"
#include "control/describe.h"
#include "core/status.h"
#include "output/log.h"
#include "protocol/json_writer.h"
#include "protocol/values.h"
#include "protocol/words.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/wait.h>

enum {
    LONGEST_LINE = 500,
    /* Past this size of all runs' lines, a member has to give up its older ones for new ones. */
    AMPLE_LINES_SIZE = 4 << 20,
};

static int compare_members(const void *left, const void *right)
{
    return COMPARE((uintptr_t)((const struct member_history *)left)->member,
                   (uintptr_t)((const struct member_history *)right)->member);
}

static struct member_history *find(const struct history *history, const struct member *member)
{
    struct member_history key = {.member = member};
    struct member_history **found = tfind(&key, &history->by_member, compare_members);
    return found ? *found : NULL;
}

static struct member_history *provide(struct history *history, const struct member *member)
{
    struct member_history *past = find(history, member);
    if (past || !(past = calloc(1, sizeof *past)))
        return past;
    past->member = member;
    if (tsearch(past, &history->by_member, compare_members))
        return past;
    free(past);
    return NULL;
}

static char *copy_text(const char *text)
{
    return text ? strdup(text) : NULL;
}

static void set_lines(struct history *history, struct run *run, const char *lines)
{
    history->lines_size -= run->lines ? strlen(run->lines) : 0;
    free(run->lines);
    run->lines = copy_text(lines);
    history->lines_size += run->lines ? strlen(run->lines) : 0;
}

static void free_run(struct history *history, struct run *run)
{
    set_lines(history, run, NULL);
    free(run->file);
    free(run->stopped_by);
    free(run->code);
    free(run->message);
}

static void forget(struct history *history, const struct member *member)
{
    struct member_history *past = find(history, member);
    if (!past)
        return;
    tdelete(past, &history->by_member, compare_members);
    for (size_t i = 0; i < past->count; i++)
        free_run(history, &past->runs[i]);
    free(past->runs);
    free(past->last_failure.fault);
    free(past);
}

/* `run` holds no text yet. NULL without memory. */
static struct run *add_run(struct history *history, struct member_history *past, struct run run)
{
    if (past->count == HISTORY_LENGTH) {
        free_run(history, past->runs);
        memmove(past->runs, past->runs + 1, --past->count * sizeof run);
    } else {
        struct run *runs = realloc(past->runs, (past->count + 1) * sizeof run);
        if (!runs)
            return NULL;
        past->runs = runs;
    }
    past->runs[past->count] = run;
    return &past->runs[past->count++];
}

static bool is_in_a_run(const struct member *member)
{
    return member->timeline.started && !member->timeline.gone;
}

static struct run new_run(const struct member *member, usec_t started)
{
    return (struct run){.started = started,
                        .wall_time = wall_clock_now() - (monotonic_now() - started),
                        .pid = member_pid(member),
                        .status = -1,
                        .reason = status_start_reason(member)};
}

static struct run *find_run(const struct member_history *past, usec_t started)
{
    for (size_t i = past ? past->count : 0; i-- > 0;)
        if (past->runs[i].started == started)
            return &past->runs[i];
    return NULL;
}

static struct run *find_present_run(const struct member_history *past)
{
    return past ? find_run(past, past->member->timeline.started) : NULL;
}

static struct run *provide_present_run(struct history *history, struct member_history *past)
{
    struct run *run = find_present_run(past);
    return run ? run
               : add_run(history, past, new_run(past->member, past->member->timeline.started));
}

static void add_line(void *out, const struct log_line *line)
{
    struct log_line start = *line;
    start.length = MIN(start.length, LONGEST_LINE);
    describe_line(out, &start);
}

static void keep_last_lines(struct history *history, struct member_history *past, struct run *run)
{
    for (size_t i = 0; i < past->count && history->lines_size > AMPLE_LINES_SIZE; i++)
        set_lines(history, &past->runs[i], NULL);
    struct buffer lines = {0};
    json_writer_list(&lines, NULL);
    log_last_lines(history->host->log_of(past->member), add_line, &lines);
    json_writer_list_end(&lines);
    if (!lines.failed)
        set_lines(history, run, buffer_text(&lines));
    buffer_free(&lines);
}

static void note_spawn(struct history *history, const struct member *member)
{
    if (status_start_reason(member) != START_WATCH)
        return;
    /* By the end of this run, another file will have changed. */
    struct member_history *past = provide(history, member);
    struct run *run = past ? provide_present_run(history, past) : NULL;
    if (run && !run->file)
        run->file = copy_text(history->host->changed_file(member));
}

/* NULL if it has ended by itself. */
static const char *reason_for_stop(const struct member *member, const struct run *run)
{
    if (!status_task_is_stopping(&member->main))
        return NULL;
    if (run->code && !text_equal(run->code, fault_code_name(FAULT_GRACE_EXCEEDED)))
        return stop_cause_name(CAUSE_FAILURE);
    if (status_has_stop_pending(member))
        return stop_cause_name(status_stop_cause(member));
    return status_has_rerun_pending(member) ? start_reason_name(status_rerun_reason(member))
                                            : stop_cause_name(CAUSE_FAILURE);
}

static void note_exit(struct history *history, const struct event *event)
{
    const struct member *member = event->member;
    struct member_history *past = provide(history, member);
    struct run *run = past ? provide_present_run(history, past) : NULL;
    if (!run || run->ended)
        return;
    run->ended = event->time;
    run->pid = event->pid;
    if (!status_task_has_leftovers(event->task))
        past->cpu_seen_ms = 0;
    run->status = event->task->status;
    run->stopped_by = copy_text(reason_for_stop(member, run));
    if (run->code)
        keep_last_lines(history, past, run);
    else if (member->spec->kind == SPEC_JOB && !run->stopped_by && WIFEXITED(run->status) &&
             spec_is_success_code(member->spec->policy, WEXITSTATUS(run->status)))
        past->last_success = wall_clock_now();
}

/* The old run of an overlap has to stand before the new one. */
static void note_overlap(struct history *history, const struct member *member)
{
    struct retiring_run old = status_retiring_run(member);
    struct member_history *past = old.is_kept ? provide(history, member) : NULL;
    if (!past || find_run(past, old.timeline->started))
        return;
    struct run run = new_run(member, old.timeline->started);
    run.pid = old.task->pid;
    run.reason = old.start_reason;
    add_run(history, past, run);
}

static void note_retiring_exit(struct history *history, const struct event *event)
{
    const struct member *member = event->member;
    struct retiring_run retiring = status_retiring_run(member);
    struct run *run = find_run(find(history, member), retiring.timeline->started);
    if (!run || run->ended)
        return;
    run->ended = event->time;
    run->status = event->task->status;
    if (retiring.is_new)
        run->stopped_by = copy_text(stop_cause_name(CAUSE_FAILURE));
    else if (!retiring.is_kept)
        run->stopped_by = copy_text(status_has_stop_pending(member)
                                        ? stop_cause_name(status_stop_cause(member))
                                        : start_reason_name(status_start_reason(member)));
}

static bool concerns_the_run(const struct event *event)
{
    enum fault_code code = event->fault->code;
    if (code == FAULT_UNSAFE_PATH) /* also of a log that is reopened beside a sound run */
        return !member_pid(event->member);
    return !event->fault->is_of_retiring_run &&
           (code < FAULT_LEFT_PROCESSES || code == FAULT_GRACE_EXCEEDED);
}

static void note_fault(struct history *history, const struct event *event)
{
    const struct member *member = event->member;
    struct member_history *past = concerns_the_run(event) ? provide(history, member) : NULL;
    if (!past)
        return;
    struct run *run = is_in_a_run(member) ? provide_present_run(history, past)
                                          : add_run(history, past, new_run(member, event->time));
    if (!run || run->code)
        return;
    run->code = copy_text(fault_code_name(event->fault->code));
    run->message = copy_text(event->fault->message);
    if (run->ended || event->fault->ends_overlap)
        keep_last_lines(history, past, run);
    if (!run->ended && !member_pid(member))
        run->ended = event->time;
}

void history_note_failure(struct history *history, const struct member *member,
                          const struct fault *fault, usec_t time)
{
    struct member_history *past = provide(history, member);
    if (!past)
        return;
    free(past->last_failure.fault);
    past->last_failure = (struct failure){fault_copy(fault), time};
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct history *history = CONTAINER_OF(observer, struct history, observer);
    /* What goes wrong in the stop that follows a failure must not hide its cause. */
    if (event->kind == EVENT_FAULT && fault_is_of_a_start_or_run(event->fault->code))
        history_note_failure(history, event->member, event->fault, event->time);
    else if (event->kind == EVENT_REMOVED)
        forget(history, event->member);
    if (event->member->spec->kind == SPEC_SCOPE)
        return;
    bool is_of_main = event->task == &event->member->main;
    if (event->kind == EVENT_FAULT)
        note_fault(history, event);
    else if (event->kind == EVENT_SPAWNED && is_of_main)
        note_spawn(history, event->member);
    else if (event->kind == EVENT_EXITED && is_of_main)
        note_exit(history, event);
    else if (event->kind == EVENT_EXITED && event->task->role == TASK_RETIRING)
        note_retiring_exit(history, event);
    else if (event->kind == EVENT_STATE)
        note_overlap(history, event->member);
}

void history_begin(struct history *history, struct core *core, struct control_host *host)
{
    *history = (struct history){.observer.notify = on_event, .host = host};
    core_observe(core, &history->observer);
}

void history_end(struct history *history)
{
    list_remove(&history->observer.link);
    while (history->by_member)
        forget(history, (*(struct member_history **)history->by_member)->member);
}

size_t history_runs(const struct history *history, const struct member *member,
                    struct run runs[HISTORY_LENGTH])
{
    const struct member_history *past = find(history, member);
    bool adds_present = member_pid(member) && !find_present_run(past);
    size_t count = past ? MIN(past->count, (size_t)HISTORY_LENGTH - adds_present) : 0;
    for (size_t i = 0; i < count; i++)
        runs[i] = past->runs[past->count - count + i];
    if (adds_present)
        runs[count++] = new_run(member, member->timeline.started);
    return count;
}

const struct failure *history_last_failure(const struct history *history,
                                           const struct member *member)
{
    const struct member_history *past = find(history, member);
    return past && past->last_failure.fault ? &past->last_failure : NULL;
}

usec_t history_last_success(const struct history *history, const struct member *job)
{
    const struct member_history *past = find(history, job);
    return past ? past->last_success : 0;
}

int64_t history_count_cpu(struct history *history, const struct member *member, int64_t live_ms)
{
    struct member_history *past = live_ms ? provide(history, member) : find(history, member);
    if (!past)
        return 0;
    past->cpu_total_ms += MAX(0, live_ms - past->cpu_seen_ms);
    past->cpu_seen_ms = live_ms;
    return past->cpu_total_ms;
}

static json_t *save_run(const struct run *run)
{
    return without_empty(json_pack("{sI sI sI si si ss so ss? ss? so ss?}",  //
                                   "started_at", (json_int_t)run->started,   //
                                   "ended_at", (json_int_t)run->ended,       //
                                   "wall_time", (json_int_t)run->wall_time,  //
                                   "pid", run->pid, "status", run->status,   //
                                   "reason", start_reason_name(run->reason), //
                                   "file", word_to_json(run->file),          //
                                   "stopped_by", run->stopped_by,            //
                                   "code", run->code,                        //
                                   "message", word_to_json(run->message),    //
                                   "lines", run->lines));
}

void history_save(const struct history *history, const struct core *core,
                  struct record_writer *writer)
{
    struct member *root = core_root(core);
    MEMBER_EACH_WITHIN (member, root) {
        const struct member_history *past = find(history, member);
        if (!past || member->spec->kind == SPEC_SCOPE)
            continue;
        json_t *runs = json_array();
        for (size_t i = 0; i < past->count; i++)
            runs = append_or_free(runs, save_run(&past->runs[i]));
        record_write(writer, "history",
                     json_pack("{ss sI sI sI so}", "path", member->spec->path, //
                               "last_success", (json_int_t)past->last_success, //
                               "cpu_seen_ms", (json_int_t)past->cpu_seen_ms,   //
                               "cpu_total_ms", (json_int_t)past->cpu_total_ms, "runs", runs));
    }
}

static void restore_run(struct history *history, struct member_history *past, const json_t *saved)
{
    struct run *run = add_run(history, past,
                              (struct run){.started = number_at(saved, "started_at"),
                                           .ended = number_at(saved, "ended_at"),
                                           .wall_time = number_at(saved, "wall_time"),
                                           .pid = (pid_t)number_at(saved, "pid"),
                                           .status = (int)number_at(saved, "status")});
    if (!run)
        return;
    int reason = names_find(&start_reason_names, text_at(saved, "reason"));
    run->reason = reason < 0 ? START_SCOPE : (enum start_reason)reason;
    run->file = word_copy_from_json(json_object_get(saved, "file"));
    run->message = word_copy_from_json(json_object_get(saved, "message"));
    run->stopped_by = copy_text(text_at(saved, "stopped_by"));
    run->code = copy_text(text_at(saved, "code"));
    set_lines(history, run, text_at(saved, "lines"));
}

struct restoration {
    struct history *history;
    const struct core *core;
};

static bool restore_member(void *context, json_t *saved, UNUSED struct error *error)
{
    const struct restoration *into = context;
    const char *path = text_at(saved, "path");
    const struct member *member = path ? core_find(into->core, path) : NULL;
    struct member_history *past =
        member && member->spec->kind != SPEC_SCOPE ? provide(into->history, member) : NULL;
    if (!past)
        return true;
    past->last_success = number_at(saved, "last_success");
    past->cpu_seen_ms = number_at(saved, "cpu_seen_ms");
    past->cpu_total_ms = number_at(saved, "cpu_total_ms");
    const json_t *runs = json_object_get(saved, "runs");
    for (size_t i = 0; i < json_array_size(runs); i++)
        restore_run(into->history, past, json_array_get(runs, i));
    return true;
}

void history_restore(struct history *history, const struct core *core, struct records records)
{
    struct error unused;
    records_visit(records, "history", restore_member, &(struct restoration){history, core},
                  &unused);
}

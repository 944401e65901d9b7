#include "control/operation.h"

#include "base/text.h"
#include "control/answer.h"
#include "control/describe.h"
#include "core/status.h"
#include "output/log.h"

#include <stdlib.h>
#include <string.h>

static bool is_failure_of(const struct request *request, const struct event *event)
{
    return event->fault->ends_overlap
               ? request && request_replaces(request, event->member)
               : event->fault->final && status_is_started_by(event->member, request);
}

static void on_event(struct observer *observer, const struct event *event)
{
    struct operation *operation = CONTAINER_OF(observer, struct operation, observer);
    if (event->kind != EVENT_FAULT || !is_failure_of(operation->request, event))
        return;
    struct view view = view_of(operation->pending.client);
    view.out = &operation->last_lines;
    describe_last_lines(&view, NULL, event->member, true);
    operation->failed_path = view.out->failed ? NULL : strdup(event->fault->path);
    list_remove(&observer->link);
}

struct operation *operation_begin(struct client *client, const struct command *command)
{
    return operation_begin_within(client, command, sizeof(struct operation));
}

struct operation *operation_begin_within(struct client *client, const struct command *command,
                                         size_t size)
{
    struct operation *operation = pending_begin(client, command, size);
    if (operation) {
        operation->observer.notify = on_event;
        core_observe(client->control->daemon.core, &operation->observer);
    }
    return operation;
}

static void describe_cause(const struct operation *operation, const struct fault *cause)
{
    struct view view = view_of(operation->pending.client);
    const struct member *member = core_find(view.client->control->daemon.core, cause->path);
    answer_begin_error(view.out, fault_code_name(cause->code), "%s: %s", cause->path,
                       cause->message);
    json_writer_text(view.out, "path", cause->path);
    json_writer_text(view.out, "phase", stop_cause_name(cause->phase));
    bool quotes = !operation->quiet; /* else its lines follow with those of the others */
    if (quotes && text_equal(operation->failed_path, cause->path))
        json_writer_json(view.out, "lines", buffer_text(&operation->last_lines));
    else if (quotes && member && view.host->log_of(member))
        describe_last_lines(&view, "lines", member, true);
    json_writer_object_end(view.out);
}

static void describe_errors(struct client *client, const struct outcome *outcome)
{
    json_writer_list(&client->out, "errors");
    for (size_t i = 0; i < outcome->fault_count; i++) {
        json_writer_object(&client->out, NULL);
        json_writer_text(&client->out, "path", outcome->faults[i]->path);
        describe_fault(client, outcome->faults[i]);
        json_writer_object_end(&client->out);
    }
    json_writer_list_end(&client->out);
}

static void describe_all_last_lines(const struct operation *operation)
{
    struct view view = view_of(operation->pending.client);
    struct member *top = request_transient(operation->request);
    json_writer_list(view.out, "lines");
    MEMBER_EACH_WITHIN (member, top)
        log_recent(&(struct log *){view.host->log_of(member)}, 1, LOG_LAST_LINES, describe_line,
                   view.out);
    json_writer_list_end(view.out);
}

static bool has_failed(const struct outcome *outcome)
{
    return outcome->cause || outcome->exit_status != 0 || outcome->fault_count > 0;
}

static void on_done(void *context, const struct outcome *outcome)
{
    struct operation *operation = context;
    struct client *client = operation->pending.client;
    struct buffer *out = answer_begin(client, !outcome->cause);
    if (outcome->cause)
        describe_cause(operation, outcome->cause);
    describe_errors(client, outcome);
    if (operation->quiet && has_failed(outcome))
        describe_all_last_lines(operation);
    if (!outcome->cause && operation->describe_success)
        operation->describe_success(operation);
    if (operation->has_exit_status && outcome->exit_status >= 0)
        json_writer_number(out, "exit_status", outcome->exit_status);
    if (operation->fields.length > 0)
        json_writer_json(out, NULL, buffer_text(&operation->fields));
    json_writer_line_end(out);
    operation->request = NULL;
    pending_end(&operation->pending);
}

struct reply operation_reply(struct operation *operation)
{
    return (struct reply){on_done, operation};
}

bool operation_await(struct operation *operation, struct request *request)
{
    operation->request = request;
    if (!request) {
        answer_out_of_memory(operation->pending.client);
        pending_end(&operation->pending);
    }
    return request != NULL;
}

void operation_release(struct pending *pending)
{
    struct operation *operation = operation_of(pending);
    list_remove(&operation->observer.link);
    if (operation->request)
        request_abandon(operation->request);
    free(operation->failed_path);
    buffer_free(&operation->last_lines);
    buffer_free(&operation->fields);
}

const struct member *operation_awaited(const struct pending *pending)
{
    return request_awaited(operation_of(pending)->request);
}

void operation_answer_early(struct operation *operation)
{
    struct buffer *out = answer_begin_change(operation->pending.client);
    json_writer_flag(out, "no_wait", true);
    if (operation->fields.length > 0)
        json_writer_json(out, NULL, buffer_text(&operation->fields));
    json_writer_line_end(out);
    pending_end(&operation->pending);
}

static bool stops_its_caller(const struct operation *operation)
{
    const struct pending *pending = &operation->pending;
    const struct core *core = pending->client->control->daemon.core;
    const struct member *member = core_find(core, pending->caller.path);
    enum task_role role = pending->caller.role;
    /* An on_error command runs beside the tree, and no stop waits for it. */
    if (!member || role == TASK_ON_ERROR || !request_stops(operation->request, member))
        return false;
    /* A hook goes on after the answer, and must not take what its member needs to be stopped. */
    return role == TASK_MAIN || role == TASK_RETIRING || role == TASK_PROBE ||
           request_names(operation->request, member);
}

void operation_check_caller(struct pending *pending)
{
    struct operation *operation = operation_of(pending);
    if (stops_its_caller(operation)) {
        operation_answer_early(operation);
    } else if (deadlock_found(pending)) {
        struct error message;
        struct fault fault = deadlock_fault(pending, &message);
        if (request_give_up_waiting(operation->request, &fault))
            operation_answer_early(operation);
        else
            pending_refuse_deadlock(pending);
    }
}

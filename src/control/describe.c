#include "control/describe.h"

#include "core/health.h"
#include "core/status.h"
#include "output/log.h"
#include "protocol/json_writer.h"

#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

struct view view_of(struct client *client)
{
    return (struct view){.client = client,
                         .host = client->control->daemon.host,
                         .out = &client->out,
                         .now = monotonic_now()};
}

struct view view_with_processes(struct client *client)
{
    struct control_host *host = client->control->daemon.host;
    host->survey(host);
    return view_of(client);
}

int64_t view_ms_until(const struct view *view, usec_t moment)
{
    return MAX(0, moment - view->now) / MILLISECOND;
}

void describe_daemon(const struct view *view)
{
    usec_t started = view->client->control->daemon.started;
    json_writer_number(view->out, "pid", getpid());
    json_writer_text(view->out, "release", PACKAGE_VERSION);
    json_writer_number(view->out, "uptime_ms", (view->now - started) / MILLISECOND);
    json_writer_text(view->out, "containment", view->host->containment);
    json_writer_flag(view->out, "config_changed", view->host->files_differ(view->host));
}

void describe_members(const struct view *view, const struct member *top, member_describer *more)
{
    json_writer_list(view->out, "members");
    for (const struct member *member = top; member; member = member_next_within(member, top)) {
        json_writer_object(view->out, NULL);
        json_writer_text(view->out, "path", member->spec->path);
        json_writer_text(view->out, "kind", spec_kind_name(member->spec->kind));
        json_writer_text(view->out, "state", member_state_name(member_state(member)));
        more(view, member);
        json_writer_object_end(view->out);
    }
    json_writer_list_end(view->out);
}

void describe_exit(struct buffer *out, int status)
{
    if (WIFSIGNALED(status))
        json_writer_number(out, "signal", WTERMSIG(status));
    else
        json_writer_number(out, "code", WEXITSTATUS(status));
}

/* For socket_group: wait.text may quote the command of a probe or a hook. */
static const char *wait_in_general(const struct member *member)
{
    if (status_is_stopping(member))
        return "its stop to end";
    return status_is_starting(member) ? "its start to end" : "its next start";
}

static void describe_wait(const struct view *view, const struct member *member)
{
    struct wait wait;
    if (!member_waits(member, &wait))
        return;
    bool may_quote = view->client->may_command || wait.member;
    json_writer_object(view->out, "waiting");
    json_writer_text(view->out, "for", may_quote ? wait.text : wait_in_general(member));
    if (wait.member)
        json_writer_text(view->out, "path", wait.member->spec->path);
    if (wait.until != NEVER)
        json_writer_number(view->out, "left_ms", view_ms_until(view, wait.until));
    json_writer_object_end(view->out);
}

static void describe_next_run(const struct view *view, const struct member *member)
{
    usec_t next = member_next_run(member);
    time_t by_calendar = member->spec->triggers->cron ? view->host->next_cron(member) : 0;
    if (by_calendar)
        next = duration_min(next, view->now + by_calendar * SECOND - wall_clock_now());
    if (next != NEVER)
        json_writer_number(view->out, "next_run_ms", view_ms_until(view, next));
}

static void describe_last_failure(const struct view *view, const struct member *member)
{
    const struct failure *failure = history_last_failure(&view->client->control->history, member);
    if (!failure)
        return;
    json_writer_object(view->out, "last_failure");
    describe_fault(view->client, failure->fault);
    json_writer_number(view->out, "age_ms", MAX(0, view->now - failure->time) / MILLISECOND);
    json_writer_object_end(view->out);
}

/* Whether the member's last failure is why it is unhealthy now. */
static bool is_unhealthy_by_failure(const struct member *member)
{
    enum health_problem problem = health_problem(member);
    enum member_state state = member_state(member);
    return problem == HEALTH_LAST_RUN_FAILED || state == STATE_FAILED || state == STATE_BACKOFF ||
           (problem == HEALTH_RETRYING && state != STATE_WAITING);
}

void describe_health_in_words(const struct view *view, const struct member *member,
                              struct error *text)
{
    const struct failure *failure = history_last_failure(&view->client->control->history, member);
    struct error problem;
    health_describe(member, &problem);
    if (failure && view->client->may_command && is_unhealthy_by_failure(member))
        error_set(text, "%s: %s", problem.message, failure->fault->message);
    else
        *text = problem;
}

void describe_unhealthy(const struct view *view, const struct member *member)
{
    struct error text;
    describe_health_in_words(view, member, &text);
    json_writer_object(view->out, NULL);
    json_writer_text(view->out, "path", member->spec->path);
    json_writer_text(view->out, "message", text.message);
    json_writer_object_end(view->out);
}

/* Only where the state does not say it all. */
static void describe_problem(const struct view *view, const struct member *member)
{
    enum health_problem problem = health_problem(member);
    if (problem == HEALTH_OK || problem == HEALTH_NOT_UP)
        return;
    struct error text;
    describe_health_in_words(view, member, &text);
    json_writer_text(view->out, "unhealthy", text.message);
}

static void describe_retiring_run(const struct view *view, const struct member *member)
{
    struct retiring_run run = status_retiring_run(member);
    if (!run.task || !run.task->pid)
        return;
    json_writer_object(view->out, "retiring");
    json_writer_text(view->out, "run", run.is_new ? "new" : "old");
    json_writer_text(view->out, "state",
                     member_state_name(run.is_kept ? STATE_RUNNING : STATE_STOPPING));
    json_writer_number(view->out, "pid", run.task->pid);
    json_writer_number(view->out, "uptime_ms", (view->now - run.timeline->started) / MILLISECOND);
    json_writer_object_end(view->out);
}

static void describe_ports(struct buffer *out, struct spec_leases ports)
{
    if (ports.count == 0)
        return;
    json_writer_object(out, "ports");
    for (size_t i = 0; i < ports.count; i++)
        json_writer_number(out, ports.items[i].name, spec_lease_port(&ports.items[i]));
    json_writer_object_end(out);
}

void describe_status(const struct view *view, const struct member *member)
{
    struct buffer *out = view->out;
    pid_t pid = member_pid(member);
    json_writer_nonzero(out, "pid", pid);
    json_writer_number(out, "restarts", member->restarts);
    if ((pid || member_state(member) == STATE_ACTIVE) && member->timeline.started)
        json_writer_number(out, "uptime_ms", (view->now - member->timeline.started) / MILLISECOND);
    if (member->last_status != -1) {
        json_writer_object(out, "last_exit");
        describe_exit(out, member->last_status);
        json_writer_object_end(out);
    }
    describe_ports(out, member->spec->process->ports);
    describe_retiring_run(view, member);
    describe_last_failure(view, member);
    describe_problem(view, member);
    describe_wait(view, member);
    if (spec_node_recurs(member->spec))
        describe_next_run(view, member);
    const char *status_text = view->host->status_text(member);
    if (status_text)
        json_writer_text(out, "status_text", status_text);
    if (member_is_transient(member))
        json_writer_flag(out, "transient", true);
    if (spec_is_pool(member_spec_owner(member), member->spec))
        json_writer_number(out, "instances", (int64_t)member->spec->children.count);
    if (member_stands_by(member))
        json_writer_flag(out, "standby", true);
}

void describe_declaration(const struct view *view, const struct member *member)
{
    const struct spec_node *node = member->spec;
    struct buffer origin = {0};
    buffer_add_text(&origin, node->file ? node->file : "the command line");
    if (node->line)
        buffer_printf(&origin, ":%u", node->line);
    json_writer_text(view->out, "origin", buffer_text(&origin));
    view->out->failed |= origin.failed;
    buffer_free(&origin);

    if (!node->argv || !view->client->may_command)
        return;
    json_writer_list(view->out, "argv");
    for (spec_words word = node->argv; *word; word++)
        json_writer_text(view->out, NULL, *word);
    json_writer_list_end(view->out);
}

void describe_fault(struct client *client, const struct fault *fault)
{
    json_writer_text(&client->out, "code", fault_code_name(fault->code));
    json_writer_text(&client->out, "message",
                     client->may_command ? fault->message : "had an error");
    json_writer_text(&client->out, "phase", stop_cause_name(fault->phase));
}

void describe_line(void *out, const struct log_line *line)
{
    json_writer_object(out, NULL);
    json_writer_text(out, "path", line->path);
    json_writer_text(out, "stream", log_stream_name(line->stream));
    json_writer_number(out, "time_ms", line->time / MILLISECOND);
    json_writer_bytes(out, "text", line->text, line->length);
    json_writer_object_end(out);
}

void describe_last_lines(const struct view *view, const char *key, const struct member *member,
                         bool of_last_run)
{
    struct log *log = view->host->log_of(member);
    json_writer_list(view->out, key);
    if (of_last_run)
        log_last_lines(log, describe_line, view->out);
    else
        log_recent(&log, 1, LOG_LAST_LINES, describe_line, view->out);
    json_writer_list_end(view->out);
}

#include "client/prometheus.h"

#include "base/text.h"

#include <inttypes.h>
#include <string.h>

struct metric {
    const char *name, *type, *help;
    const char *field; /* a number or a boolean; one in milliseconds is printed in seconds */
};

static const struct metric daemon_metrics[] = {
    {"scoped_uptime_seconds", "gauge", "Time since the daemon started.", "uptime_ms"},
    {"scoped_clients", "gauge", "Connections to the control socket.", "clients"},
    {"scoped_config_changed", "gauge", "Whether the files on disk differ from what runs.",
     "config_changed"},
};

static const struct metric member_metrics[] = {
    {"scoped_member_healthy", "gauge", "Whether it does what is wanted of it.", "healthy"},
    {"scoped_member_healthy_strict", "gauge", "The same, as health --strict judges it.",
     "healthy_strict"},
    {"scoped_member_restarts_total", "counter", "Automatic restarts.", "restarts"},
    {"scoped_member_uptime_seconds", "gauge", "Time since its process or scope started.",
     "uptime_ms"},
    {"scoped_member_processes", "gauge", "Live processes in its whole tree.", "process_count"},
    {"scoped_member_cpu_seconds_total", "counter",
     "CPU time that its processes have been seen to use.", "cpu_ms"},
    {"scoped_member_resident_memory_bytes", "gauge", "Resident memory of its live processes.",
     "memory_bytes"},
    {"scoped_member_memory_max_bytes", "gauge", "Its memory_max.", "memory_max_bytes"},
    {"scoped_member_memory_charged_bytes", "gauge", "Memory that counts against its memory_max.",
     "memory_charged_bytes"},
    {"scoped_member_restart_memory_bytes", "gauge", "Its restart_memory.", "restart_memory_bytes"},
    {"scoped_member_cpu_max_percent", "gauge", "Its cpu_max.", "cpu_max_percent"},
    {"scoped_member_cpu_throttled_seconds_total", "counter",
     "Time for which it was held back by its cpu_max.", "cpu_throttled_ms"},
    {"scoped_member_pids_max", "gauge", "Its pids_max.", "pids_max"},
    {"scoped_member_pids", "gauge", "Processes and threads that count against its pids_max.",
     "pids"},
    {"scoped_member_log_dropped_lines_total", "counter", "Lines that its log has dropped.",
     "dropped_lines"},
    {"scoped_job_last_success_timestamp_seconds", "gauge",
     "When the job last succeeded, since 1970; 0 if it never has.", "last_success_time_ms"},
    {"scoped_job_last_exit_status", "gauge",
     "The status of the job's last run, or 128 plus its signal.", "last_status"},
};

static const struct metric info_metric = {"scoped_info", "gauge",
                                          "The daemon's release and containment, as labels.", NULL};
static const struct metric state_metric = {
    "scoped_member_state", "gauge", "1 for the state that the member is in, 0 for the others.",
    NULL};

static const char *const scope_states[] = {"failed",   "starting", "disposing", "active",
                                           "disposed", "inactive", NULL};
static const char *const process_states[] = {
    "failed", "backoff", "stopping", "starting", "waiting", "running", "done", "stopped", NULL};

static void add_heading(struct buffer *out, const struct metric *metric)
{
    buffer_printf(out, "# HELP %s %s\n# TYPE %s %s\n", metric->name, metric->help, metric->name,
                  metric->type);
}

/* The format has no escape for control characters, so they are spelled out first. */
static void add_label(struct buffer *out, const char *before, const char *name, const char *value)
{
    struct buffer printable = {0};
    text_add_printable(&printable, value, strlen(value));
    buffer_printf(out, "%s%s=\"", before, name);
    for (const char *at = buffer_text(&printable); *at; at++) {
        if (*at == '"' || *at == '\\')
            buffer_add_char(out, '\\');
        buffer_add_char(out, *at);
    }
    buffer_add_char(out, '"');
    out->failed |= printable.failed;
    buffer_free(&printable);
}

static void begin_member_sample(struct buffer *out, const struct metric *metric,
                                const json_t *member)
{
    buffer_add_text(out, metric->name);
    add_label(out, "{", "path", field_text(member, "path"));
    add_label(out, ",", "kind", field_text(member, "kind"));
}

static int64_t value_of(const struct metric *metric, const json_t *object)
{
    const json_t *value = json_object_get(object, metric->field);
    return json_is_boolean(value) ? json_is_true(value) : field_number(object, metric->field);
}

static void add_value(struct buffer *out, const struct metric *metric, int64_t value)
{
    if (strstr(metric->field, "_ms"))
        buffer_printf(out, " %" PRId64 ".%03d\n", value / 1000, (int)(value % 1000));
    else
        buffer_printf(out, " %" PRId64 "\n", value);
}

static void add_daemon(struct buffer *out, const json_t *answer)
{
    add_heading(out, &info_metric);
    buffer_add_text(out, info_metric.name);
    add_label(out, "{", "release", field_text(answer, "release"));
    add_label(out, ",", "containment", field_text(answer, "containment"));
    buffer_add_text(out, "} 1\n");
    for (size_t i = 0; i < COUNT_OF(daemon_metrics); i++) {
        const struct metric *metric = &daemon_metrics[i];
        add_heading(out, metric);
        buffer_add_text(out, metric->name);
        add_value(out, metric, value_of(metric, answer));
    }
}

static void add_states(struct buffer *out, const json_t *member)
{
    bool is_scope = field_is(member, "kind", "scope");
    for (const char *const *state = is_scope ? scope_states : process_states; *state; state++) {
        begin_member_sample(out, &state_metric, member);
        add_label(out, ",", "state", *state);
        buffer_printf(out, "} %d\n", field_is(member, "state", *state));
    }
}

static void add_member_metric(struct buffer *out, const struct metric *metric, const json_t *answer)
{
    add_heading(out, metric);
    FIELD_EACH (member, answer, "members") {
        int64_t value = value_of(metric, member.value);
        if (value == ABSENT)
            continue;
        begin_member_sample(out, metric, member.value);
        buffer_add_char(out, '}');
        add_value(out, metric, value);
    }
}

void prometheus_write(struct buffer *out, const json_t *answer)
{
    add_daemon(out, answer);
    add_heading(out, &state_metric);
    FIELD_EACH (member, answer, "members")
        add_states(out, member.value);
    for (size_t i = 0; i < COUNT_OF(member_metrics); i++)
        add_member_metric(out, &member_metrics[i], answer);
}

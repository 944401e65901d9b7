#include "scopectl/views/views.h"

#include "scopectl/format.h"
#include "scopectl/tree.h"

#include <string.h>

enum { VALUE_COLUMN = 13, PID_WIDTH = 8, NAME_WIDTH = 16, MEMORY_WIDTH = 6, CPU_WIDTH = 8 };

static void put_label(struct canvas *out, const char *label)
{
    canvas_put_right(out, STYLE_DIM, label, VALUE_COLUMN - 1);
    canvas_pad_to(out, VALUE_COLUMN);
}

static void put_fact(struct canvas *out, const char *label, const char *value)
{
    if (!*value)
        return;
    put_label(out, label);
    canvas_put_wrapped(out, STYLE_PLAIN, value);
    canvas_end_line(out);
}

static void put_state(struct canvas *out, const struct row *row)
{
    struct buffer wait = {0};
    put_label(out, "State:");
    tree_put_state(out, row->state, row->details);
    if (row->uptime_ms != ABSENT)
        canvas_printf(out, STYLE_PLAIN, ", started %s ago", format_uptime(row->uptime_ms).text);
    if (field_is_true(row->details, "standby"))
        canvas_put(out, STYLE_PLAIN, ", starts at the first connection");
    canvas_end_line(out);
    tree_add_wait(&wait, row);
    put_fact(out, "", buffer_text(&wait));
    buffer_clear(&wait);
    tree_add_retiring_run(&wait, row);
    put_fact(out, "", buffer_text(&wait));
    buffer_free(&wait);
    put_fact(out, "Unhealthy:", field_text(row->details, "unhealthy"));
    put_fact(out, "It says:", field_text(row->details, "status_text"));
}

static void put_history(struct canvas *out, const struct row *row)
{
    const json_t *exit = json_object_get(row->details, "last_exit");
    const json_t *failure = json_object_get(row->details, "last_failure");
    int64_t next_run = field_number(row->details, "next_run_ms");
    put_fact(out, "Restarts:", format_number(row->restarts).text);
    if (exit)
        put_fact(out, "Last exit:", format_exit(exit).text);
    if (failure) {
        struct buffer text = {0};
        buffer_printf(&text, "%s ago: %s", format_uptime(field_number(failure, "age_ms")).text,
                      field_text(failure, "message"));
        put_fact(out, "Failed:", buffer_text(&text));
        buffer_free(&text);
    }
    if (next_run != ABSENT) {
        put_label(out, "Next run:");
        canvas_printf(out, STYLE_PLAIN, "in %s", format_milliseconds(next_run).text);
        canvas_end_line(out);
    }
}

void member_view_put_process(struct canvas *out, const json_t *process)
{
    const char *role = field_text(process, "role");
    int name_column = out->column + PID_WIDTH, memory_end = name_column + NAME_WIDTH + MEMORY_WIDTH;
    canvas_put(out, STYLE_PLAIN, format_number(field_number(process, "pid")).text);
    canvas_pad_to(out, name_column);
    canvas_put_tail(out, STYLE_PLAIN, field_text(process, "name"), NAME_WIDTH);
    canvas_put_right(out, STYLE_DIM, format_bytes(field_number(process, "memory_bytes")).text,
                     memory_end);
    canvas_put_right(out, STYLE_DIM, format_milliseconds(field_number(process, "cpu_ms")).text,
                     memory_end + CPU_WIDTH);
    canvas_put(out, STYLE_DIM, " CPU");
    if (field_is_true(process, "main") || strcmp(role, "main") != 0)
        canvas_printf(out, STYLE_PLAIN, "  %s", role);
}

static void put_processes(struct canvas *out, const json_t *member)
{
    if (field_number(member, "process_count") > 0) {
        put_fact(out, "Memory:", format_bytes(field_number(member, "memory_bytes")).text);
        put_fact(out, "CPU:", format_milliseconds(field_number(member, "cpu_ms")).text);
    }
    FIELD_EACH (process, member, "processes") {
        put_label(out, process.index == 0 ? "Processes:" : "");
        member_view_put_process(out, process.value);
        canvas_end_line(out);
    }
}

void member_view_put(struct canvas *out, const struct row *row)
{
    const json_t *member = row->details;
    struct buffer command = {0};
    canvas_put_wrapped(out, STYLE_BOLD, row->path);
    canvas_end_line(out);
    put_state(out, row);
    put_label(out, "Kind:");
    canvas_printf(out, STYLE_PLAIN, "%s%s", field_is_true(member, "transient") ? "transient " : "",
                  field_text(member, "kind"));
    canvas_end_line(out);
    put_fact(out, "From:", field_text(member, "origin"));
    format_add_command(&command, member);
    put_fact(out, "Command:", buffer_text(&command));
    buffer_free(&command);
    struct buffer limits = {0};
    format_add_limits(&limits, member);
    put_fact(out, "Limits:", buffer_text(&limits));
    buffer_free(&limits);
    put_history(out, row);
    put_processes(out, member);
    FIELD_EACH (line, member, "lines") {
        if (line.index == 0)
            canvas_end_line(out);
        lines_put(out, line.value, &(struct line_format){.with_time = true, .wraps = true});
    }
}

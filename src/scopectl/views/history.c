#include "scopectl/format.h"
#include "scopectl/views/views.h"

#include <string.h>
#include <time.h>

/* Where the length of a run ends, and where the other columns begin. */
enum { INDENT = 2, LENGTH_END = 30, REASON_COLUMN = 32, END_COLUMN = 44, DETAIL_INDENT = 6 };

static void put_date(struct canvas *out, int64_t epoch_ms)
{
    struct tm parts = {0};
    char text[64] = "";
    localtime_r(&(time_t){(time_t)(epoch_ms / 1000)}, &parts);
    strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S", &parts);
    canvas_put(out, STYLE_PLAIN, text);
}

static void put_end(struct canvas *out, const json_t *run)
{
    const json_t *exit = json_object_get(run, "exit"), *error = json_object_get(run, "error");
    const char *stopped_by = field_text(run, "stopped_by");
    if (error) {
        canvas_put(out, STYLE_BAD, field_text(error, "message"));
        canvas_printf(out, STYLE_DIM, " (%s)", field_text(error, "code"));
    } else if (*stopped_by) {
        canvas_printf(out, STYLE_PLAIN, "stopped (%s): %s", stopped_by, format_exit(exit).text);
    } else if (exit) {
        canvas_put(out, STYLE_PLAIN, format_exit(exit).text);
    } else {
        canvas_printf(out, STYLE_GOOD, "running as pid %s",
                      format_number(field_number(run, "pid")).text);
    }
}

static void put_run(struct canvas *out, const json_t *run)
{
    canvas_pad_to(out, INDENT);
    put_date(out, field_number(run, "time_ms"));
    canvas_put_right(out, STYLE_PLAIN, format_milliseconds(field_number(run, "duration_ms")).text,
                     LENGTH_END);
    canvas_pad_to(out, REASON_COLUMN);
    canvas_put(out, STYLE_PLAIN, field_text(run, "reason"));
    canvas_pad_to(out, END_COLUMN);
    put_end(out, run);
    canvas_end_line(out);
    if (json_object_get(run, "file")) {
        canvas_pad_to(out, DETAIL_INDENT);
        canvas_printf(out, STYLE_DIM, "after a change of %s", field_text(run, "file"));
        canvas_end_line(out);
    }
    FIELD_EACH (line, run, "lines") {
        canvas_pad_to(out, DETAIL_INDENT);
        canvas_put(out, STYLE_DIM, "| ");
        lines_put(out, line.value, &(struct line_format){0});
    }
}

static void put_heading(struct canvas *out)
{
    canvas_pad_to(out, INDENT);
    canvas_put(out, STYLE_BOLD, "STARTED");
    canvas_put_right(out, STYLE_BOLD, "FOR", LENGTH_END);
    canvas_pad_to(out, REASON_COLUMN);
    canvas_put(out, STYLE_BOLD, "WHY");
    canvas_pad_to(out, END_COLUMN);
    canvas_put(out, STYLE_BOLD, "END");
    canvas_end_line(out);
}

void view_history(struct client *client)
{
    struct canvas *out = &client->out;
    if (!client_ask(client))
        return;
    put_heading(out);
    FIELD_EACH (member, client->answer, "members") {
        if (field_is(member.value, "kind", "scope"))
            continue;
        canvas_put(out, STYLE_PATH, field_text(member.value, "path"));
        if (field_length(member.value, "runs") == 0)
            canvas_put(out, STYLE_DIM, ": no runs");
        canvas_end_line(out);
        FIELD_EACH (run, member.value, "runs")
            put_run(out, run.value);
    }
}

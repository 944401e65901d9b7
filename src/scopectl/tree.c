#include "scopectl/tree.h"

#include "base/text.h"
#include "scopectl/format.h"

#include <string.h>
#include <sys/param.h>

/* A deeper tree shows its innermost levels, and leaves room for the names. */
enum { LEVEL_WIDTH = 2, MOST_LEVELS = 10, NARROWEST_LABEL = sizeof "MEMBER" - 1 };

static int indentation(const struct row *row)
{
    return MIN(row->depth, MOST_LEVELS) * LEVEL_WIDTH;
}

static const char *short_name(const struct row *row)
{
    return row->depth > 0 ? text_last_name(row->path) : row->path;
}

int tree_label_width(const struct canvas *canvas, const struct snapshot *snapshot, int most)
{
    int widest = NARROWEST_LABEL;
    for (size_t i = 0; i < snapshot->count; i++) {
        const struct row *row = &snapshot->rows[i];
        const char *text = canvas->is_terminal ? short_name(row) : row->path;
        int width = indentation(row) + canvas_text_width(text);
        widest = MAX(widest, width);
    }
    return MIN(widest, MAX(most, NARROWEST_LABEL));
}

static void put_branches(struct canvas *canvas, const struct row *row, bool to_the_row)
{
    if (!canvas->is_terminal) {
        canvas_pad_to(canvas, canvas->column + indentation(row));
        return;
    }
    for (int level = MAX(1, row->depth - MOST_LEVELS + 1); level <= row->depth; level++) {
        bool goes_on = row->rails >> level & 1;
        if (to_the_row && level == row->depth)
            canvas_put_symbol(canvas, STYLE_DIM, goes_on ? "├─" : "└─", goes_on ? "|-" : "`-");
        else
            canvas_put_symbol(canvas, STYLE_DIM, goes_on ? "│ " : "  ", goes_on ? "| " : "  ");
    }
}

void tree_put_label(struct canvas *canvas, const struct row *row, int width)
{
    int room = width - indentation(row);
    enum style style = row->is_scope ? STYLE_BOLD : STYLE_PLAIN;
    put_branches(canvas, row, true);
    if (!canvas->is_terminal && canvas_text_width(row->path) <= room)
        canvas_put(canvas, style, row->path);
    else
        canvas_put_tail(canvas, style, short_name(row), room);
}

void tree_put_rails(struct canvas *canvas, const struct row *row)
{
    put_branches(canvas, row, false);
}

static bool is_unhealthy(const json_t *member)
{
    return *field_text(member, "unhealthy");
}

void tree_put_state(struct canvas *canvas, const char *state, const json_t *member)
{
    bool misleads = is_unhealthy(member) && state_style(state) != STYLE_BAD;
    enum style style = misleads ? STYLE_BAD : state_style(state);
    if (!canvas->codes)
        style = STYLE_PLAIN;
    if (canvas->unicode)
        canvas_printf(canvas, style, "%s ", misleads ? "!" : state_symbol(state));
    canvas_put(canvas, style, state);
}

void tree_add_wait(struct buffer *out, const struct row *row)
{
    const json_t *waiting = json_object_get(row->details, "waiting");
    if (!waiting)
        return;
    int64_t left = field_number(waiting, "left_ms");
    buffer_printf(out, "waiting for %s", field_text(waiting, "for"));
    if (left != ABSENT)
        buffer_printf(out, ", %s left", format_milliseconds(left).text);
}

void tree_add_retiring_run(struct buffer *out, const struct row *row)
{
    const json_t *run = json_object_get(row->details, "retiring");
    if (run)
        buffer_printf(out, "%s run %s is %s", field_text(run, "run"),
                      format_number(field_number(run, "pid")).text, field_text(run, "state"));
}

static struct buffer *next_clause(struct buffer *out)
{
    if (out->length)
        buffer_add_text(out, "; ");
    return out;
}

/* A process that we ended for a reason "was killed by SIGTERM", which explains nothing. */
static void add_last_end(struct buffer *out, const struct row *row)
{
    const json_t *exit = json_object_get(row->details, "last_exit");
    const json_t *failure = json_object_get(row->details, "last_failure");
    bool is_in_trouble = state_style(row->state) == STYLE_BAD;
    if (failure && is_in_trouble)
        buffer_add_text(out, field_text(failure, "message"));
    else if (failure && row->restarts > 0 && row->uptime_ms != ABSENT)
        buffer_printf(out, "%s ago: %s", format_uptime(field_number(failure, "age_ms")).text,
                      field_text(failure, "message"));
    else if (exit && (is_in_trouble || (row->is_job && field_number(exit, "code") != 0)))
        buffer_add_text(out, format_exit(exit).text);
}

void tree_add_note(struct buffer *out, const struct row *row)
{
    const json_t *details = row->details;
    if (is_unhealthy(details))
        buffer_printf(out, "unhealthy: %s", field_text(details, "unhealthy"));
    else
        add_last_end(out, row);
    if (json_object_get(details, "retiring"))
        tree_add_retiring_run(next_clause(out), row);
    if (field_number(details, "next_run_ms") != ABSENT && strcmp(row->state, "waiting") == 0)
        buffer_printf(next_clause(out), "next run in %s",
                      format_milliseconds(field_number(details, "next_run_ms")).text);
    else if (json_object_get(details, "waiting"))
        tree_add_wait(next_clause(out), row);
    else if (field_is_true(details, "standby"))
        buffer_add_text(next_clause(out), "starts at the first connection");
    if (*field_text(details, "status_text"))
        buffer_printf(next_clause(out), "\"%s\"", field_text(details, "status_text"));
}

void tree_put_tally(struct canvas *canvas, const struct snapshot *snapshot)
{
    size_t counts[STATE_COUNT] = {0}, unhealthy = 0;
    for (size_t i = 0; i < snapshot->count; i++) {
        const struct row *row = &snapshot->rows[i];
        const struct state *state = state_find(row->state, strlen(row->state));
        if (state && !row->is_scope)
            counts[state - states]++;
        unhealthy += !row->is_scope && is_unhealthy(row->details);
    }
    int start = canvas->column;
    for (size_t i = 0; i < STATE_COUNT; i++) {
        if (counts[i] == 0)
            continue;
        if (canvas->column > start)
            canvas_put(canvas, STYLE_PLAIN, ", ");
        if (!canvas->clips && canvas->column + (int)sizeof "10000 starting, " > canvas->width)
            canvas_end_line(canvas);
        canvas_printf(canvas, states[i].style, "%zu %s", counts[i], states[i].name);
    }
    if (canvas->column == start)
        canvas_put(canvas, STYLE_DIM, "no services or jobs");
    if (unhealthy)
        canvas_printf(canvas, STYLE_BAD, " (%zu unhealthy)", unhealthy);
}

#include "scopectl/top/model.h"

#include "scopectl/format.h"
#include "scopectl/tree.h"

#include <stdio.h>
#include <sys/param.h>

enum { GAP = 2, PID_WIDTH = 8, CPU_WIDTH = 7, MEMORY_WIDTH = 7, UPTIME_WIDTH = 7 };
enum { RESTARTS_WIDTH = 9, LINES_ABOVE_TREE = 2, LINES_BELOW = 2, SMALLEST_PANE = 3 };

/* Where the state begins, and where the numbers end. */
struct columns {
    int label_width, state, pid, cpu, memory, uptime, restarts;
};

static struct columns lay_out(const struct canvas *canvas, const struct model *model)
{
    int others = GAP + TREE_STATE_WIDTH + PID_WIDTH + CPU_WIDTH + MEMORY_WIDTH + UPTIME_WIDTH +
                 RESTARTS_WIDTH;
    int most = MAX(canvas->width - others, canvas->width / 3);
    struct columns at = {.label_width = tree_label_width(canvas, &model->snapshot, most)};
    at.state = at.label_width + GAP;
    at.pid = at.state + TREE_STATE_WIDTH + PID_WIDTH;
    at.cpu = at.pid + CPU_WIDTH;
    at.memory = at.cpu + MEMORY_WIDTH;
    at.uptime = at.memory + UPTIME_WIDTH;
    at.restarts = at.uptime + RESTARTS_WIDTH;
    return at;
}

static void put_title(struct canvas *canvas, const struct model *model)
{
    canvas_put(canvas, STYLE_BOLD, "scoped  ");
    if (!model_is_connected(model)) {
        canvas_put(canvas, STYLE_BAD, "The daemon is gone.");
        canvas_put(canvas, STYLE_PLAIN, " Waiting for it; below is how it was last seen.");
    } else if (model->daemon) {
        canvas_printf(canvas, STYLE_DIM, "up %s  ",
                      format_uptime(field_number(model->daemon, "uptime_ms")).text);
        tree_put_tally(canvas, &model->snapshot);
        if (field_is_true(model->daemon, "config_changed"))
            canvas_put(canvas, STYLE_BUSY, "  the files on disk differ");
    }
    canvas_end_line(canvas);
}

static void put_heading(struct canvas *canvas, const struct columns *at)
{
    canvas_put(canvas, STYLE_DIM, "MEMBER");
    canvas_pad_to(canvas, at->state);
    canvas_put(canvas, STYLE_DIM, "STATE");
    canvas_put_right(canvas, STYLE_DIM, "PID", at->pid);
    canvas_put_right(canvas, STYLE_DIM, "CPU%", at->cpu);
    canvas_put_right(canvas, STYLE_DIM, "MEM", at->memory);
    canvas_put_right(canvas, STYLE_DIM, "UPTIME", at->uptime);
    canvas_put_right(canvas, STYLE_DIM, "RESTARTS", at->restarts);
    canvas_end_line(canvas);
}

static void put_note(struct canvas *canvas, const struct row *row, enum style style)
{
    struct buffer note = {0};
    tree_add_note(&note, row);
    if (note.length == 0)
        format_add_limits(&note, row->details);
    canvas_put(canvas, style, buffer_text(&note));
    buffer_free(&note);
}

static void put_row(struct canvas *canvas, const struct row *row, const struct usage *usage,
                    const struct columns *at)
{
    enum style style = row->is_scope ? STYLE_DIM : STYLE_PLAIN;
    struct short_text cpu = {"-"};
    if (usage->cpu_percent >= 0)
        snprintf(cpu.text, sizeof cpu.text, "%.1f", usage->cpu_percent);
    tree_put_label(canvas, row, at->label_width);
    canvas_pad_to(canvas, at->state);
    tree_put_state(canvas, row->state, row->details);
    canvas_put_right(canvas, style, format_number(row->pid).text, at->pid);
    canvas_put_right(canvas, style, cpu.text, at->cpu);
    canvas_put_right(canvas, style, format_bytes(usage->memory_bytes).text, at->memory);
    canvas_put_right(canvas, style, format_uptime(row->uptime_ms).text, at->uptime);
    canvas_put_right(canvas, row->restarts > 0 ? STYLE_BUSY : STYLE_DIM,
                     format_number(row->restarts).text, at->restarts);
    canvas_pad_to(canvas, at->restarts + GAP);
    put_note(canvas, row, style);
}

static void put_tree(struct canvas *canvas, struct frame *frame, const struct model *model)
{
    size_t height = (size_t)frame->tree_height, count = model->snapshot.count;
    size_t first = MIN(MIN(frame->first_row, model->selected), count > height ? count - height : 0);
    frame->first_row = model->selected >= first + height ? model->selected + 1 - height : first;
    frame->selected_line =
        count > 0 ? LINES_ABOVE_TREE + (int)(model->selected - frame->first_row) : -1;

    struct columns at = lay_out(canvas, model);
    put_heading(canvas, &at);
    for (size_t i = frame->first_row; i < frame->first_row + height; i++) {
        if (i < count)
            put_row(canvas, &model->snapshot.rows[i], &model->usage[i], &at);
        canvas_end_line(canvas);
    }
}

static void put_rule(struct canvas *canvas, const struct model *model)
{
    const struct row *row = model_selected(model);
    canvas_put_symbol(canvas, STYLE_DIM, "── ", "-- ");
    canvas_printf(canvas, STYLE_BOLD, "output of %s ", row ? row->path : "/");
    while (canvas->column < canvas->width)
        canvas_put_symbol(canvas, STYLE_DIM, "─", "-");
    canvas_end_line(canvas);
}

static void put_lines(struct canvas *canvas, const struct model *model, size_t height)
{
    const struct row *row = model_selected(model);
    struct line_format format = {.with_time = true, .with_path = row && row->is_scope};
    size_t shown = MIN(MIN(model->line_count, MODEL_KEPT_LINES), height);
    for (size_t i = model->line_count - shown; i < model->line_count; i++)
        lines_make_room(&format, model->lines[i % MODEL_KEPT_LINES]);
    for (size_t i = model->line_count - shown; i < model->line_count; i++) {
        const json_t *line = model->lines[i % MODEL_KEPT_LINES];
        if (json_object_get(line, "text")) {
            lines_put(canvas, line, &format);
        } else {
            canvas_printf(canvas, STYLE_BUSY, "(%s lines skipped)",
                          format_number(field_number(line, "lost")).text);
            canvas_end_line(canvas);
        }
    }
    for (; shown < height; shown++)
        canvas_end_line(canvas);
}

/* The selected member's note stands here in full, since its row may have no room for it. */
static void put_footer(struct canvas *canvas, const struct model *model)
{
    static const char *const keys[][2] = {
        {"s", "start"}, {"x", "stop"}, {"r", "restart"}, {"l", "log pane"}, {"q", "quit"}};
    if (model->message.length > 0)
        canvas_put(canvas, model->message_style, model->message.data);
    else if (model_selected(model))
        put_note(canvas, model_selected(model), STYLE_BUSY);
    canvas_end_line(canvas);
    canvas_put_symbol(canvas, STYLE_BOLD, "↑↓", "j/k");
    canvas_put(canvas, STYLE_DIM, " select");
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        canvas_printf(canvas, STYLE_BOLD, "  %s", keys[i][0]);
        canvas_printf(canvas, STYLE_DIM, " %s", keys[i][1]);
    }
    canvas_end_line(canvas);
}

/* With its rule. A small pane also takes the room that a short tree leaves. */
static int pane_height(const struct frame *frame, const struct model *model, int room)
{
    int height = room * 3 / 4;
    if (frame->pane == PANE_SMALL)
        height = MAX(room / 3, room - (int)model->snapshot.count - 1);
    return frame->pane == PANE_HIDDEN || height < SMALLEST_PANE ? 0 : height;
}

void frame_put(struct canvas *canvas, struct frame *frame, const struct model *model)
{
    int room = MAX(canvas->height - LINES_ABOVE_TREE - LINES_BELOW, 1);
    int pane = pane_height(frame, model, room);
    frame->tree_height = room - pane;
    put_title(canvas, model);
    put_tree(canvas, frame, model);
    if (pane > 0) {
        put_rule(canvas, model);
        put_lines(canvas, model, (size_t)pane - 1);
    }
    put_footer(canvas, model);
}

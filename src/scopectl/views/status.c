#include "scopectl/format.h"
#include "scopectl/tree.h"
#include "scopectl/views/views.h"

enum { GAP = 2, PID_WIDTH = 8, UPTIME_WIDTH = 8, RESTARTS_WIDTH = 9 };

/* Where the labels and the state begin, and where the numbers end. */
struct columns {
    int label_width, state, pid, uptime, restarts;
};

static struct columns lay_out(const struct canvas *out, const struct snapshot *snapshot)
{
    int others = GAP + TREE_STATE_WIDTH + PID_WIDTH + UPTIME_WIDTH + RESTARTS_WIDTH;
    struct columns at = {.label_width = tree_label_width(out, snapshot, out->width - others)};
    at.state = at.label_width + GAP;
    at.pid = at.state + TREE_STATE_WIDTH + PID_WIDTH;
    at.uptime = at.pid + UPTIME_WIDTH;
    at.restarts = at.uptime + RESTARTS_WIDTH;
    return at;
}

static void put_heading(struct canvas *out, const struct columns *at)
{
    canvas_put(out, STYLE_DIM, "MEMBER");
    canvas_pad_to(out, at->state);
    canvas_put(out, STYLE_DIM, "STATE");
    canvas_put_right(out, STYLE_DIM, "PID", at->pid);
    canvas_put_right(out, STYLE_DIM, "UPTIME", at->uptime);
    canvas_put_right(out, STYLE_DIM, "RESTARTS", at->restarts);
    canvas_end_line(out);
}

/* The note is what people came for, so it is never cut: if need be it gets lines of its own. */
static void put_note(struct canvas *out, const struct row *row, const struct columns *at)
{
    struct buffer note = {0};
    tree_add_note(&note, row);
    const char *rest = buffer_text(&note);
    enum style style = row->is_scope ? STYLE_DIM : STYLE_PLAIN;
    if (*rest && at->restarts + GAP + canvas_text_width(rest) <= out->width) {
        canvas_pad_to(out, at->restarts + GAP);
        rest = canvas_put_words(out, style, rest);
    }
    while (*rest) {
        canvas_end_line(out);
        tree_put_rails(out, row);
        if (row->is_scope)
            canvas_put_symbol(out, STYLE_DIM, "│", out->is_terminal ? "|" : "");
        canvas_pad_to(out, at->state + (out->unicode ? GAP : 0));
        rest = canvas_put_words(out, style, rest);
    }
    out->text.failed |= note.failed;
    buffer_free(&note);
}

static void put_row(struct canvas *out, const struct row *row, const struct columns *at)
{
    tree_put_label(out, row, at->label_width);
    canvas_pad_to(out, at->state);
    tree_put_state(out, row->state, row->details);
    canvas_put_right(out, row->pid == ABSENT ? STYLE_DIM : STYLE_PLAIN,
                     format_number(row->pid).text, at->pid);
    canvas_put_right(out, row->uptime_ms == ABSENT ? STYLE_DIM : STYLE_PLAIN,
                     format_uptime(row->uptime_ms).text, at->uptime);
    canvas_put_right(out, row->restarts > 0 ? STYLE_BUSY : STYLE_DIM,
                     format_number(row->restarts).text, at->restarts);
    if (row->details)
        put_note(out, row, at);
    canvas_end_line(out);
}

static void put_tree(struct canvas *out, const struct snapshot *snapshot, const json_t *answer)
{
    struct columns at = lay_out(out, snapshot);
    put_heading(out, &at);
    for (size_t i = 0; i < snapshot->count; i++)
        put_row(out, &snapshot->rows[i], &at);
    canvas_end_line(out);
    tree_put_tally(out, snapshot);
    canvas_end_line(out);
    canvas_printf(out, STYLE_DIM, "scoped %s, pid %s, up %s, containment: %s",
                  field_text(answer, "release"), format_number(field_number(answer, "pid")).text,
                  format_uptime(field_number(answer, "uptime_ms")).text,
                  field_text(answer, "containment"));
    canvas_end_line(out);
}

static void put_status(struct canvas *out, const struct snapshot *snapshot, const json_t *answer)
{
    if (snapshot->count == 1 && !snapshot->rows[0].is_scope)
        member_view_put(out, &snapshot->rows[0]);
    else
        put_tree(out, snapshot, answer);
    if (field_is_true(answer, "config_changed")) {
        canvas_put_wrapped(out, STYLE_BUSY,
                           "The files on disk differ from what runs: see \"scopectl reload "
                           "--dry-run\".");
        canvas_end_line(out);
    }
}

void view_status(struct client *client)
{
    struct snapshot snapshot = {0};
    if (!client_connect(client) || !client_send(client))
        return;
    const char *line = client_read_line(client);
    if (line && client_accept(client, line, snapshot_read(&snapshot, line)))
        put_status(&client->out, &snapshot, client->answer);
    snapshot_free(&snapshot);
}

void view_health(struct client *client)
{
    if (client_ask(client)) {
        canvas_put(&client->out, STYLE_GOOD, "healthy");
        canvas_end_line(&client->out);
    }
}

/* Prints nothing: the exit status is the answer. */
void view_wait(struct client *client)
{
    client_ask(client);
}

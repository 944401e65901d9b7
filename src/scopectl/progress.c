#include "scopectl/client.h"

#include "base/duration.h"
#include "scopectl/format.h"
#include "scopectl/tree.h"

#include <poll.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

enum { FRAME_MS = 100, MOST_MEMBERS = 8, WIDEST_PATH = 28, GAP = 2 };
/* Watching a tree of thousands must not keep the daemon from changing it. */
enum { IDLE_FACTOR = 10 };

struct progress {
    struct canvas *canvas;
    const char *activity;
    struct snapshot snapshot;
    usec_t began;
    unsigned frame;
    int lines; /* on the screen, above the cursor */
};

/* A member that waits for another is only a link in the chain. */
static bool holds_things_up(const struct row *row)
{
    static const char *const busy[] = {"starting", "stopping", "disposing", "backoff"};
    const json_t *waiting = json_object_get(row->details, "waiting");
    if (!waiting)
        return row->is_job && row->pid != ABSENT && !field_is_true(row->details, "transient");
    if (json_object_get(waiting, "path"))
        return false;
    for (size_t i = 0; i < COUNT_OF(busy); i++)
        if (strcmp(row->state, busy[i]) == 0)
            return true;
    return false;
}

static void erase(struct progress *progress)
{
    if (progress->lines > 0)
        buffer_printf(&progress->canvas->text, "\r\033[%dA\033[J", progress->lines);
    progress->lines = 0;
}

static void end_line(struct progress *progress)
{
    canvas_end_line(progress->canvas);
    progress->lines++;
}

static void put_heading(struct progress *progress)
{
    static const char *const dots[] = {"⠋", "⠙", "⠸", "⠴", "⠦", "⠇"};
    static const char *const strokes[] = {"|", "/", "-", "\\"};
    struct canvas *canvas = progress->canvas;
    unsigned frame = progress->frame++;
    canvas_put_symbol(canvas, STYLE_BUSY, dots[frame % COUNT_OF(dots)],
                      strokes[frame % COUNT_OF(strokes)]);
    canvas_printf(canvas, STYLE_BOLD, " %s ", progress->activity);
    canvas_printf(canvas, STYLE_DIM, "(%s)  ",
                  format_uptime((monotonic_now() - progress->began) / MILLISECOND).text);
    tree_put_tally(canvas, &progress->snapshot);
    end_line(progress);
}

/* The time comes before the reason, which a narrow terminal may cut. */
static void put_member(struct progress *progress, const struct row *row, int path_width)
{
    struct canvas *canvas = progress->canvas;
    const json_t *waiting = json_object_get(row->details, "waiting");
    int64_t left = field_number(waiting, "left_ms");
    canvas_pad_to(canvas, GAP);
    canvas_put_tail(canvas, STYLE_PATH, row->path, path_width);
    canvas_pad_to(canvas, GAP + path_width + GAP);
    tree_put_state(canvas, row->state, row->details);
    if (left != ABSENT) {
        canvas_put_right(canvas, STYLE_BOLD, format_milliseconds(left).text,
                         canvas->column + (int)sizeof "59m59s");
        canvas_put(canvas, STYLE_BOLD, " left");
    }
    canvas_printf(canvas, STYLE_PLAIN, "  waiting for %s",
                  waiting ? field_text(waiting, "for") : "it to finish");
    end_line(progress);
}

static void draw(struct progress *progress)
{
    struct canvas *canvas = progress->canvas;
    const struct row *shown[MOST_MEMBERS];
    int count = 0, more = 0, path_width = 0;
    canvas_measure(canvas);
    canvas->width--;
    for (size_t i = 0; i < progress->snapshot.count; i++) {
        const struct row *row = &progress->snapshot.rows[i];
        if (!holds_things_up(row))
            continue;
        if (count >= MIN(MOST_MEMBERS, canvas->height - 3)) {
            more++;
            continue;
        }
        shown[count++] = row;
        path_width = MAX(path_width, MIN(canvas_text_width(row->path), WIDEST_PATH));
    }
    erase(progress);
    put_heading(progress);
    for (int i = 0; i < count; i++)
        put_member(progress, shown[i], path_width);
    if (more > 0) {
        canvas_printf(canvas, STYLE_DIM, "  and %d more", more);
        end_line(progress);
    }
    canvas_flush(canvas);
}

static bool answer_comes_within(const struct client *client, int milliseconds)
{
    struct pollfd answer = {.fd = client->connection.fd, .events = POLLIN};
    return poll(&answer, 1, milliseconds) != 0;
}

static bool look(struct progress *progress, struct connection *side)
{
    const char *line =
        connection_send(side, "{\"command\":\"status\"}\n") ? connection_read_line(side) : NULL;
    if (line)
        json_decref(snapshot_read(&progress->snapshot, line));
    return line && progress->snapshot.count > 0;
}

static bool is_in_background(int terminal)
{
    pid_t foreground = tcgetpgrp(terminal);
    return foreground > 0 && foreground != getpgrp();
}

void progress_show(struct client *client, const char *activity)
{
    struct progress progress = {&client->err, activity, .began = monotonic_now()};
    struct connection side = CONNECTION_CLOSED;
    if (!client->err.can_redraw || client_has_flag(client, FLAG_JSON))
        return;
    client->err.clips = true;
    for (int pause = FRAME_MS; !answer_comes_within(client, pause);) {
        usec_t asked = monotonic_now();
        if (is_in_background(client->err.fd)) {
            progress.lines = 0;
            continue;
        }
        if ((side.fd < 0 && !connection_open(&side, client->socket)) || !look(&progress, &side))
            break;
        draw(&progress);
        usec_t idle = duration_min((monotonic_now() - asked) * IDLE_FACTOR, SECOND);
        pause = MAX(FRAME_MS, (int)(idle / MILLISECOND));
    }
    erase(&progress);
    canvas_flush(&client->err);
    client->err.clips = false;
    snapshot_free(&progress.snapshot);
    connection_close(&side);
}

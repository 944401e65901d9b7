/* The direct reading of a status answer agrees with Jansson, and no row can steer a terminal. */
#include "fuzz.h"
#include "scopectl/tree.h"

#include <stdlib.h>
#include <string.h>

static void compare(const struct snapshot *snapshot, const json_t *whole)
{
    FIELD_EACH (member, whole, "members") {
        if (member.index >= snapshot->count)
            abort();
        const struct row *row = &snapshot->rows[member.index];
        if (strcmp(row->path, field_text(member.value, "path")) != 0 ||
            strcmp(row->state, field_text(member.value, "state")) != 0 ||
            row->restarts != field_number(member.value, "restarts") ||
            row->uptime_ms != field_number(member.value, "uptime_ms"))
            abort();
    }
}

static void draw(const struct row *row)
{
    struct canvas canvas = {.fd = -1, .width = 80, .is_terminal = true};
    struct buffer note = {0};
    tree_put_label(&canvas, row, 40);
    if (canvas.column > 40)
        abort();
    tree_put_state(&canvas, row->state, row->details);
    tree_add_note(&note, row);
    canvas_put_wrapped(&canvas, STYLE_PLAIN, buffer_text(&note));
    if (strpbrk(buffer_text(&canvas.text), "\033\r\a\b"))
        abort();
    buffer_free(&note);
    buffer_free(&canvas.text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct snapshot snapshot = {0};
    char *line = strndup((const char *)data, size);
    if (!line)
        return 0;
    json_t *rest = snapshot_read(&snapshot, line);
    json_t *whole = json_loads(line, JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, NULL);
    const json_t *left = json_object_get(rest, "members");
    if (whole && left && json_array_size(left) == 0)
        compare(&snapshot, whole);
    for (size_t i = 0; i < snapshot.count; i++)
        draw(&snapshot.rows[i]);
    json_decref(whole);
    json_decref(rest);
    snapshot_free(&snapshot);
    free(line);
    return 0;
}

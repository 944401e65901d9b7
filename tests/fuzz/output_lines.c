/* Whatever a service prints, JSON stays valid and a terminal gets nothing but text. */
#include "fuzz.h"
#include "output/format.h"
#include "output/recent.h"

#include <jansson.h>
#include <stdlib.h>

static struct buffer render(struct format format, struct lines lines)
{
    struct buffer prefix = {0}, out = {0};
    size_t count = lines_count(lines.bytes, lines.size);
    format_prefix(&prefix, &format, &lines);
    format_lines(&out, SIZE_MAX, &format, &prefix, &lines);
    buffer_free(&prefix);
    if (lines.size > 0 || lines_count(out.data, out.length) != count)
        abort();
    return out;
}

static void check_json(struct lines lines)
{
    struct buffer out = render((struct format){.kind = FORMAT_JSON}, lines);
    struct lines rendered = {.bytes = out.data, .size = out.length};
    for (struct log_line line; lines_take(&rendered, &line);) {
        json_t *object = json_loadb(line.text, line.length, JSON_ALLOW_NUL, NULL);
        if (!json_is_string(json_object_get(object, "message")))
            abort();
        json_decref(object);
    }
    buffer_free(&out);
}

static void check_terminal(struct lines lines)
{
    struct buffer out = render((struct format){.kind = FORMAT_TERMINAL}, lines);
    for (size_t i = 0; i < out.length; i++)
        if ((unsigned char)out.data[i] < ' ' && out.data[i] != '\n' && out.data[i] != '\t')
            abort();
    buffer_free(&out);
}

static void check_recent(struct lines lines)
{
    const size_t others = SIZE_MAX / 2; /* so that this member gets the smallest share */
    struct recent recent = {0};
    size_t total = others;
    for (int i = 0; i < 3; i++)
        recent_add(&recent, &total, lines, 0);
    if (recent.size > 8192 || recent.newest->size == 0)
        abort();
    recent_free(&recent, &total);
    if (total != others)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct lines lines = {.path = "app/web", .bytes = (const char *)data, .size = size};
    if (size > 0) {
        check_json(lines);
        check_terminal(lines);
        check_recent(lines);
    }
    return 0;
}

#include "scopectl/format.h"

#include <sys/param.h>

enum { WIDEST_ALIGNED_PATH = 32 };

void lines_make_room(struct line_format *format, const json_t *line)
{
    int width = canvas_text_width(field_text(line, "path"));
    format->path_width = MAX(format->path_width, MIN(width, WIDEST_ALIGNED_PATH));
}

void lines_put(struct canvas *canvas, const json_t *line, struct line_format *format)
{
    if (format->with_time)
        canvas_printf(canvas, STYLE_DIM, "%s ", format_clock(field_number(line, "time_ms")).text);
    if (format->with_path) {
        lines_make_room(format, line);
        int end = canvas->column + format->path_width;
        canvas_put(canvas, STYLE_PATH, field_text(line, "path"));
        canvas_pad_to(canvas, end);
        canvas_put(canvas, STYLE_DIM, " | ");
    }
    const json_t *text = json_object_get(line, "text");
    if (json_object_get(line, "mark"))
        canvas_printf(canvas, STYLE_BUSY, "-- %s --", field_as_text(text));
    else
        canvas_put_output(canvas, field_as_text(text), json_string_length(text), format->wraps);
    canvas_end_line(canvas);
}

/* A line of a member's output, wherever one is shown. */
#ifndef SCOPECTL_LINES_H
#define SCOPECTL_LINES_H

#include "client/fields.h"
#include "scopectl/canvas.h"

struct line_format {
    bool with_time, with_path;
    bool wraps;
    int path_width; /* grows to the widest so far, which keeps the texts aligned */
};

/* Widens the format for a line that is to come. */
void lines_make_room(struct line_format *format, const json_t *line);
void lines_put(struct canvas *canvas, const json_t *line, struct line_format *format);

#endif

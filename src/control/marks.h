/* The marks among the lines of `logs`: where each run began, and how it ended. */
#ifndef CONTROL_MARKS_H
#define CONTROL_MARKS_H

#include "control/stream.h"

struct log_line;

struct marks {
    struct buffer *out;
    struct buffer items; /* by time */
    size_t next;
    bool after_a_line;
};

/* Those of the runs at or below `top`, to be merged into the client's open list. None for NULL. */
void marks_begin(struct marks *marks, struct client *client, struct member *top);
/* In place of describe_line, with the marks as its context. Runs that were over before the first
 * line get no marks. */
void marks_describe_line(void *context, const struct log_line *line);
/* Adds the last `limit` of those that are left, and frees them. */
void marks_end(struct marks *marks, size_t limit);

/* For stream.notify. */
void marks_follow(struct stream *stream, const struct event *event);

#endif

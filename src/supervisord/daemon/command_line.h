/* supervisord's options. Most stand for a key of [supervisord]. */
#ifndef SUPERVISORD_DAEMON_COMMAND_LINE_H
#define SUPERVISORD_DAEMON_COMMAND_LINE_H

#include "base/buffer.h"
#include "base/error.h"

enum { COMMAND_LINE_OPTIONS = 21 };

struct command_line {
    enum { COMMAND_LINE_RUN, COMMAND_LINE_HELP, COMMAND_LINE_VERSION } mode;
    bool only_recovers;
    const char *file; /* or NULL */
    /* As in struct file_request. */
    const char *overrides[2 * COMMAND_LINE_OPTIONS + 1];
};

bool command_line_parse(struct command_line *line, int argc, char **argv, struct error *error);
void command_line_add_help(struct buffer *out);

#endif

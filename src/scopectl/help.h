/* Usage and --help, made from the table of commands. */
#ifndef SCOPECTL_HELP_H
#define SCOPECTL_HELP_H

#include "scopectl/command.h"

/* One line. For both, `command` may be NULL to speak of the whole program. */
void help_add_usage(struct buffer *out, const struct command *command);
void help_add(struct buffer *out, const struct command *command);

#endif

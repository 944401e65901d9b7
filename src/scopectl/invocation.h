/* A command line, read against the table of commands, and the request that it makes. */
#ifndef SCOPECTL_INVOCATION_H
#define SCOPECTL_INVOCATION_H

#include "scopectl/command.h"

struct invocation {
    const struct command *command; /* NULL if none was named */
    const char *flags[FLAG_COUNT]; /* the value; "" if it takes none; NULL if it was not given */
    const char **operands;
    size_t operand_count;
    char **program; /* what follows "--" in exec and with, or NULL */
};

/* Skips argv[0], and overwrites the rest. After a failure, `invocation` holds what was read. */
bool invocation_read(struct invocation *invocation, char **argv, struct error *error);
/* Whether a command has all that it needs, and every value makes sense. */
bool invocation_check(const struct invocation *invocation, struct error *error);

/* The request without its closing brace, so that a command can add fields. */
void invocation_begin_request(const struct invocation *invocation, struct buffer *request);

#endif

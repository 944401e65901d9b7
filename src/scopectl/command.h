/* The table of commands. One descriptor drives parsing, the request, dispatch, usage, help and
 * completion. */
#ifndef SCOPECTL_COMMAND_H
#define SCOPECTL_COMMAND_H

#include "base/options.h"

enum exit_status {
    STATUS_DONE = 0,
    STATUS_FAILED = 1,
    STATUS_USAGE = 2,
    STATUS_NO_SUCH_PATH = 4,
    STATUS_NO_DAEMON = 5,
};

/* What a word of the command line stands for, which says how to check, send and complete it. */
enum value_kind {
    VALUE_NONE,
    VALUE_PATH,
    VALUE_SCOPE,
    VALUE_FILE,
    VALUE_SIGNAL,
    VALUE_STATE,
    VALUE_DURATION,
    VALUE_GRACE, /* a duration, or none */
    VALUE_COUNT,
};

enum flag_id {
    FLAG_GRACE,
    FLAG_NO_WAIT,
    FLAG_ROLLING,
    FLAG_RELOAD,
    FLAG_TIMEOUT,
    FLAG_DRY_RUN,
    FLAG_DRAIN,
    FLAG_IN,
    FLAG_QUIET,
    FLAG_FOLLOW,
    FLAG_LINES,
    FLAG_SINCE,
    FLAG_STRICT,
    FLAG_SVG,
    FLAG_READ_ONLY,
    FLAG_DETACH,
    FLAG_ENV,
    FLAG_JSON,
    FLAG_SOCKET,
    FLAG_CONFIG,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_COUNT,
};

/* These may stand before the command's name as well as after it. */
#define COMMON_FLAGS \
    (FLAG_BIT(FLAG_SOCKET) | FLAG_BIT(FLAG_CONFIG) | FLAG_BIT(FLAG_HELP) | FLAG_BIT(FLAG_VERSION))

struct flag_use {
    const char *field; /* of the request; NULL if the flag is the client's own */
    enum value_kind kind;
};

struct operand {
    const char *name, *field;
    enum value_kind kind;
    bool optional, repeats;
};

enum { MOST_OPERANDS = 2 };

struct client;

struct command {
    const char *name, *summary;
    const char *details; /* for its own --help */
    uint32_t flags;      /* beside the common ones */
    const struct operand *operands[MOST_OPERANDS];
    bool runs_program; /* it ends in "-- COMMAND..." */
    /* Leaves the exit status in the client. */
    void (*run)(struct client *client);
};

extern const struct flag command_flags[FLAG_COUNT];
extern const struct flag_use command_flag_uses[FLAG_COUNT];
extern const struct command commands[];
extern const size_t command_count;

/* NULL, with a suggestion in the error, if there is none of that name. */
const struct command *command_find(const char *name, struct error *error);
/* What the operand at that position stands for, or NULL if there is none. */
const struct operand *command_operand(const struct command *command, size_t position);
uint32_t command_allowed_flags(const struct command *command);

/* help.c: usage and --help, made from the table of commands. */

/* One line. For both, `command` may be NULL to speak of the whole program. */
void help_add_usage(struct buffer *out, const struct command *command);
void help_add(struct buffer *out, const struct command *command);

/* invocation.c: a command line, read against the table of commands, and the request that it makes.
 */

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

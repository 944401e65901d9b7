/* From a request line to the arguments of a command: parse.c parses the JSON, call.c checks and
 * converts the fields, and lookup.c finds the members that they name. */
#ifndef CONTROL_CALL_H
#define CONTROL_CALL_H

#include "control/client.h"

#include <jansson.h>

struct command;

enum call_field {
    TAKES_PATH = 1 << 0,
    TAKES_PATHS = 1 << 1,
    TAKES_GRACE = 1 << 2,
    TAKES_TIMEOUT = 1 << 3,
    TAKES_SIGNAL = 1 << 4,
    TAKES_STATE = 1 << 5,
    TAKES_LINES = 1 << 6,
    TAKES_ARGV = 1 << 7,
    TAKES_ENV = 1 << 8,
    TAKES_FILE = 1 << 9,
    TAKES_DIRECTORY = 1 << 10,
    TAKES_NO_WAIT = 1 << 11,
    TAKES_ROLLING = 1 << 12,
    TAKES_DRY_RUN = 1 << 13,
    TAKES_DRAIN = 1 << 14,
    TAKES_FOLLOW = 1 << 15,
    TAKES_USAGE = 1 << 16,
    TAKES_RELOAD = 1 << 17,
    TAKES_QUIET = 1 << 18,
    TAKES_MARKS = 1 << 19,
    TAKES_STRICT = 1 << 20,
    TAKES_INSTANCES = 1 << 21,
    TAKES_FILES = 1 << 22,
};

struct call {
    struct client *client;
    struct control *control;
    const struct command *command;
    const json_t *request;
    struct arena arena; /* holds what the fields point to */

    struct member *member; /* the root, unless a path was given */
    struct targets targets;
    usec_t grace, timeout; /* NEVER if not given */
    int signal;
    size_t lines, instances;
    const char *state, *file, *directory;
    spec_words argv, env;
    bool files, no_wait, rolling, dry_run, drain, follow, usage, reload, quiet, marks, strict;
};

/* On failure the client has been told why. Free the arena in either case. */
bool call_read(struct call *call, struct client *client, const struct command *command,
               json_t *request);
/* 0 if it is no signal. */
int call_read_signal(const json_t *value);

/* The value lives in the arena: only read it, and never count a reference to it. On failure
 * arena.failed or else `error` says why. */
json_t *parse_request(const char *line, size_t length, struct arena *arena, struct error *error);

/* Finds the member with the path `typed`, or else the only one whose path ends in those names. On
 * failure the client has been told why. */
struct member *lookup_member(struct client *client, const char *typed);

#endif

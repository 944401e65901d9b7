/* A pending request that the core carries out, and the answer that its outcome makes. */
#ifndef CONTROL_OPERATION_H
#define CONTROL_OPERATION_H

#include "control/command.h"

struct operation {
    struct pending pending;
    struct request *request; /* NULL once it is done */
    struct buffer fields;    /* more members of the answer's object, as JSON */
    bool has_exit_status;
    bool quiet; /* of `with`: after a failure, the answer has each member's last lines */
    void (*describe_success)(struct operation *operation); /* adds to the answer; may be NULL */

    /* A rollback may start the failed member again, so its last lines are taken when it fails. */
    struct observer observer;
    char *failed_path;
    struct buffer last_lines;
};

/* On failure the client has been told. */
struct operation *operation_begin(struct client *client, const struct command *command);
/* The same, as the first field of a zeroed record of `size` bytes. */
struct operation *operation_begin_within(struct client *client, const struct command *command,
                                         size_t size);
struct reply operation_reply(struct operation *operation);
/* Takes what the core returned. For NULL it tells the client, ends the operation, and is false. */
bool operation_await(struct operation *operation, struct request *request);
/* Tells the client that the work has begun, and ends the operation. The request runs on. */
void operation_answer_early(struct operation *operation);
/* For the fields of struct command that have these names. */
void operation_release(struct pending *pending);
const struct member *operation_awaited(const struct pending *pending);
void operation_check_caller(struct pending *pending);
/* The three together, as most commands have them. */
#define OPERATION_HANDLERS                                      \
    .release = operation_release, .awaited = operation_awaited, \
    .check_caller = operation_check_caller

static inline struct operation *operation_of(const struct pending *pending)
{
    return CONTAINER_OF(pending, struct operation, pending);
}

/* transient.c: `exec` and `with`, which add members that stay in the tree for as long as the client
 * does. */

bool transient_is_command(const struct command *command);
/* The top of the members that the client has added, or NULL. */
struct member *transient_top(const struct client *client);
/* Makes the client the owner of `spec` on top of `scope`. On failure it has been told. */
struct operation *transient_add(struct client *client, const struct command *command,
                                struct member *scope, struct spec *spec);

#endif

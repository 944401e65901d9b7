/* One descriptor for each command, and the way from a line to its handler. */
#ifndef CONTROL_COMMAND_H
#define CONTROL_COMMAND_H

#include "control/call.h"
#include "control/deadlock.h"

struct command {
    const char *name;
    unsigned required, optional; /* of enum call_field */
    bool reads_only;             /* open to socket_group */
    bool reads_own_fields;       /* from call->request, unchecked */
    /* Answers at once, or calls pending_begin and answers later. */
    void (*run)(const struct call *call);

    /* The rest may be NULL, and concerns a pending request. */

    /* Frees what the request holds, however it has ended. */
    void (*release)(struct pending *pending);
    /* Takes a further line, which otherwise waits for the answer. */
    void (*on_input)(struct pending *pending, const json_t *line);
    /* The client has been sent all there was. */
    void (*caught_up)(struct pending *pending);
    /* The member that the answer is waiting for, or NULL. */
    const struct member *(*awaited)(const struct pending *pending);
    /* Called periodically if the client is a process of the tree, to end a deadlock. */
    void (*check_caller)(struct pending *pending);
    /* What `resume` needs to go on after an upgrade, or NULL without memory. */
    json_t *(*save)(const struct pending *pending);
    bool (*resume)(struct client *client, const json_t *saved);
};

/* A request that is not over. It is the first field of the command's own struct. */
struct pending {
    const struct command *command;
    struct client *client;
    struct caller caller;
    bool answered; /* and what follows is a stream */
};

extern const struct command command_attach, command_events, command_exec, command_health,
    command_history, command_identify, command_inspect, command_logs, command_metrics,
    command_reload, command_restart, command_run, command_scale, command_shutdown, command_signal,
    command_start, command_status, command_stop, command_timeline, command_upgrade, command_wait,
    command_with;

const struct command *command_find(const char *name);
/* Returns whether the tree may have been asked to change. */
bool command_dispatch(struct client *client, const char *line, size_t length);
/* Ends the client's pending request, if it has one, with a refusal. */
void command_cut_short(struct client *client, const char *reason);

/* pending.c */

/* A zeroed record of `size` bytes. On failure the client has been told. */
void *pending_begin(struct client *client, const struct command *command, size_t size);
/* Frees it, and queues the client so that its next request is read. */
void pending_end(struct pending *pending);
void pending_caught_up(struct pending *pending);
/* Answers with deadlock_fault, and ends the request. */
void pending_refuse_deadlock(struct pending *pending);

#endif

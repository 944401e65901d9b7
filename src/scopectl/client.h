/* One run of scopectl: its request, the answer, and what all commands do with a refusal. */
#ifndef SCOPECTL_CLIENT_H
#define SCOPECTL_CLIENT_H

#include "client/fields.h"
#include "client/locate.h"
#include "scopectl/canvas.h"
#include "scopectl/invocation.h"

struct client {
    struct invocation invocation;
    struct buffer request; /* open for more fields until it is sent */
    char socket[PATH_MAX];
    struct connection connection;
    json_t *answer; /* good or bad, once it has come */
    struct canvas out, err;
    int status;
};

void client_init(struct client *client);
/* Writes what is left, frees everything, and returns the exit status. */
int client_finish(struct client *client);

/* The steps of an exchange. One that fails has said why and set the status. */
bool client_connect(struct client *client);
bool client_send(struct client *client);
const char *client_read_line(struct client *client);
/* Takes `answer`, which was read from `line`. True if it is good and is still to be shown, which
 * it is not under --json. */
bool client_accept(struct client *client, const char *line, json_t *answer);
bool client_receive(struct client *client);
/* All of them. */
bool client_ask(struct client *client);

typedef void client_show(struct client *client, const json_t *item, void *context);

/* Shows one line of a stream, or prints it under --json. */
void client_show_item(struct client *client, const char *line, client_show *show, void *context);
/* After a good answer: shows each further line, or prints it under --json, until they end. */
void client_follow(struct client *client, client_show *show, void *context);

static inline bool client_has_flag(const struct client *client, enum flag_id id)
{
    return client->invocation.flags[id] != NULL;
}

/* A line on stderr. */
void client_complain(struct client *client, const char *message);
/* Complains, or under --json prints a refusal in the form of the daemon's. Returns false. */
bool client_fail(struct client *client, enum exit_status status, const char *message);

#endif

/* One run of scopectl: its request, the answer, and what all commands do with a refusal. */
#ifndef SCOPECTL_CLIENT_H
#define SCOPECTL_CLIENT_H

#include "client/fields.h"
#include "client/locate.h"
#include "scopectl/canvas.h"
#include "scopectl/command.h"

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
void client_complain(struct client *client, const char *format, ...) PRINTF_LIKE(2, 3);
/* Complains, or under --json prints a refusal in the form of the daemon's. Returns false. */
bool client_fail(struct client *client, enum exit_status status, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* progress.c: while a request is under way, a terminal shows who is being waited for, and for how
 * long yet. */

/* Returns when the answer is there to be read, with the terminal as it was. Anywhere but on a
 * terminal it returns at once. */
void progress_show(struct client *client, const char *activity);

/* change.c: the commands that change the tree. A terminal sees their progress and a word at the
 * end; a script gets the exit status, and hears only of what went wrong. */

void change_start(struct client *client);
void change_stop(struct client *client);
void change_restart(struct client *client);
void change_reload(struct client *client);
void change_scale(struct client *client);
void change_shutdown(struct client *client);
void change_upgrade(struct client *client);
void change_signal(struct client *client);

/* transient.c: `exec` and `with`. The daemon runs the command on our own three streams, and we
 * stand in for it: we pass it our signals, stop when the terminal stops us, and exit with its
 * status. */

void transient_exec(struct client *client);
void transient_with(struct client *client);

/* attach.c: `attach` relays between our standard streams and a member's terminal or stdin. */

void attach_run(struct client *client);

/* run.c: `run` shows a job's output, and exits with its status. */

void run_job(struct client *client);

/* up.c: `up` and `down`, the life of a project's daemon. */

void up_run(struct client *client);
void up_take_down(struct client *client);

/* complete.c: `scopectl --complete WORD...`, which the shells' completion scripts call. */

/* The words are those after "scopectl", and the last is the one to complete. The first line printed
 * is "files", "command" or "words"; after "words" each further line is a candidate, a tab and a
 * description. */
void complete_words(struct client *client, char **words);

/* top.c: `top`: the live tree on the whole screen. model.h knows the daemon, frame.h lays out what
 * it knows as lines of text, and only top.c knows ncurses. */

void top_run(struct client *client);

#endif

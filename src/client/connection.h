/* One connection to the daemon's control socket: requests out, lines in. Write a request with
 * protocol/json_writer.h, and read a line with client/fields.h. Failures leave their cause in
 * errno.
 *
 * A program that may block calls connection_open, and then connection_ask or its two halves.
 *
 * An event loop calls connection_open_nonblocking and writes requests into `output`. It watches
 * `fd`, and calls connection_flush when that is writable and `output` is not empty. When it is
 * readable, it calls connection_receive, and then connection_next_line until that returns NULL. */
#ifndef CLIENT_CONNECTION_H
#define CLIENT_CONNECTION_H

#include "base/buffer.h"
#include "base/error.h"
#include "client/fields.h"

#include <sys/types.h>

struct connection {
    int fd;               /* -1 while closed, which poll(2) ignores */
    struct buffer output; /* what connection_flush has yet to send */
    struct buffer input;
    size_t taken;       /* bytes of `input` that were returned as lines */
    size_t searched;    /* bytes of `input` that were searched for a newline */
    struct error error; /* why it could not be opened */
};

/* The value that a connection must have before it is first opened. */
#define CONNECTION_CLOSED ((struct connection){.fd = -1})

bool connection_open(struct connection *connection, const char *path);
/* Fails with EAGAIN while the daemon's listen backlog is full. */
bool connection_open_nonblocking(struct connection *connection, const char *path);
void connection_close(struct connection *connection);

/* Sends as much of `output` as the socket takes, and removes that from it. */
bool connection_flush(struct connection *connection);
/* Appends `text` to `output`, and flushes. */
bool connection_send(struct connection *connection, const char *text);
/* The same, and passes our stdin, stdout and stderr along. `output` must be empty. */
bool connection_send_streams(struct connection *connection, const char *text);

/* Waits until there is something to receive. False if the reader of the descriptor `output` leaves
 * first, so that a pipeline ends without our having to write again. */
bool connection_await(const struct connection *connection, int output);
/* Calls read(2) once. False at the end, where errno is 0, or on an error other than EAGAIN. */
bool connection_receive(struct connection *connection);
/* The next line that has arrived whole, or NULL. It is valid until the next connection_receive. */
const char *connection_next_line(struct connection *connection);
/* For a blocking connection: waits for the next line. NULL if none comes, or SO_RCVTIMEO passes. */
const char *connection_read_line(struct connection *connection);
/* Sends a request, and reads and parses one line. NULL if any of that fails. */
json_t *connection_ask(struct connection *connection, const char *request);

#endif

/* One connection to the daemon: requests out, lines in. Failures leave their cause in errno. */
#ifndef CLIENT_CONNECTION_H
#define CLIENT_CONNECTION_H

#include "base/buffer.h"
#include "base/error.h"

#include <sys/types.h>

struct connection {
    int fd; /* -1 while closed, which poll(2) ignores */
    struct buffer input;
    size_t taken, searched; /* how much of the input was handed out, and has no further newline */
    struct error error;     /* why it could not be opened */
};

#define CONNECTION_CLOSED ((struct connection){.fd = -1})

bool connection_open(struct connection *connection, const char *path);
void connection_close(struct connection *connection);

bool connection_send(struct connection *connection, const char *text);
/* The same, and our stdin, stdout and stderr go with it. */
bool connection_send_streams(struct connection *connection, const char *text);

/* Waits until there is something to receive. False if the reader of `output` leaves first, so that
 * a pipeline ends without our having to write again. */
bool connection_await(const struct connection *connection, int output);
/* Reads once. False at the end, where errno is 0, or on an error. */
bool connection_receive(struct connection *connection);
/* The next line that has arrived whole, or NULL. It lasts until more is received. */
const char *connection_next_line(struct connection *connection);
/* Waits for the next line. NULL if none comes. */
const char *connection_read_line(struct connection *connection);

#endif

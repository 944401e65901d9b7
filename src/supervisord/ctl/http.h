/* One HTTP/1.1 request to a supervisord's server, and its answer as it arrives.
 *
 * libcurl takes longer to load than all of `supervisorctl status` takes to run, and libevent's
 * client cannot reach a unix socket. */
#ifndef SUPERVISORD_CTL_HTTP_H
#define SUPERVISORD_CTL_HTTP_H

#include "base/buffer.h"
#include "base/error.h"

enum { HTTP_OK = 200, HTTP_UNAUTHORIZED = 401 };

struct http_server {
    const char *url; /* unix://PATH or http://HOST[:PORT] */
    const char *username, *password;
};

struct http {
    int fd;
    int status; /* 0 until the head has arrived */
    bool is_chunked, is_complete;
    size_t left;          /* of the body or of this chunk; SIZE_MAX: all that comes */
    struct buffer input;  /* not decoded yet */
    struct buffer output; /* the body so far; the caller may empty it */
};

bool http_is_url(const char *url);
/* POSTs `xml`, or GETs if that is NULL. Sets errno as well as `error`. Call http_close anyway. */
bool http_send(struct http *http, const struct http_server *server, const char *path,
               const struct buffer *xml, struct error *error);
/* Waits for more of the answer. */
bool http_receive(struct http *http, struct error *error);
void http_close(struct http *http);

#endif

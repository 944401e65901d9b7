/* Finds the status in an HTTP/1 answer that arrives in pieces of any size. */
#ifndef RUNTIME_CHECK_HTTP_ANSWER_H
#define RUNTIME_CHECK_HTTP_ANSWER_H

#include <stdbool.h>
#include <stddef.h>

enum http_progress { HTTP_INCOMPLETE, HTTP_ANSWERED, HTTP_MALFORMED };

/* Starts zeroed. */
struct http_answer {
    enum http_progress progress;
    int status; /* once answered */
    bool in_interim_headers;
    size_t length;
    char line[sizeof "HTTP/1.1 200 " - 1]; /* the start of the current line */
};

/* Interim answers (1xx) are passed over, and so is all that follows the status. */
enum http_progress http_answer_feed(struct http_answer *answer, const char *bytes, size_t size);

#endif

/* Writes what every answer has: `ok`, `version` and, in a refusal, `error`. */
#ifndef CONTROL_ANSWER_H
#define CONTROL_ANSWER_H

#include "control/client.h"
#include "protocol/json_writer.h"

/* A whole line that needs no memory. */
#define FIXED_REFUSAL(code, message)                                                      \
    "{\"ok\":false,\"version\":1,\"error\":{\"code\":\"" code "\",\"message\":\"" message \
    "\"},\"errors\":[]}\n"
#define OUT_OF_MEMORY_REFUSAL FIXED_REFUSAL("out_of_memory", "the daemon is out of memory")

/* Opens the answer's object. The caller adds to it, and ends it with json_writer_line_end. */
struct buffer *answer_begin(struct client *client, bool ok);
/* Opens `error` within it, for the caller to end with json_writer_object_end. */
void answer_begin_error(struct buffer *out, const char *code, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Ends the error and the answer. */
void answer_end_refusal(struct buffer *out);
/* Opens a good answer to a change in which nothing has gone wrong so far. */
struct buffer *answer_begin_change(struct client *client);

/* Whole answers. The first returns false, to end a failed check with. */
bool answer_refuse(struct client *client, const char *code, const char *format, ...)
    PRINTF_LIKE(3, 4);
void answer_out_of_memory(struct client *client);
/* For files that did not load. */
void answer_bad_config(struct client *client, const struct buffer *findings);

struct hint {
    char text[320];
};

/* The end of a message that suggests `name`; empty for NULL. */
struct hint answer_hint(const char *name);

#endif

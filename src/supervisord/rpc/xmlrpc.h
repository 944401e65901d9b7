/* XML-RPC's calls and answers. Values are Jansson's: a struct is an object, nil is null, and base64
 * and dateTime.iso8601 are read as strings. A string need not be UTF-8. */
#ifndef SUPERVISORD_RPC_XMLRPC_H
#define SUPERVISORD_RPC_XMLRPC_H

#include "base/buffer.h"
#include "base/error.h"

#include <jansson.h>

/* Of elements. A call in a system.multicall has its parameters at 13. */
enum { XMLRPC_MAX_DEPTH = 32 };

struct xmlrpc_message {
    json_t *method; /* a string in a call, NULL in an answer */
    json_t *params; /* always an array; an answer's result is its first item */
    json_t *fault;  /* {faultCode, faultString}, or NULL */
};

/* Refuses a DOCTYPE, and with it every entity but XML's own five. On failure nothing is held. */
bool xmlrpc_read(struct xmlrpc_message *message, const char *xml, size_t size, struct error *error);
void xmlrpc_free(struct xmlrpc_message *message);

/* These only borrow their values. Bytes that XML cannot carry are written as U+FFFD. */
void xmlrpc_write_call(struct buffer *out, const char *method, const json_t *params);
void xmlrpc_write_result(struct buffer *out, const json_t *result);
void xmlrpc_write_fault(struct buffer *out, const json_t *fault);

#endif

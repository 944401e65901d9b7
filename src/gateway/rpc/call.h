/* An XML-RPC call, from /RPC2 to its result or fault. */
#ifndef GATEWAY_RPC_CALL_H
#define GATEWAY_RPC_CALL_H

#include "base/arena.h"
#include "gateway/query.h"
#include "supervisord/rpc/faults.h"

struct rpc_call {
    struct exchange *exchange;
    const struct method *method;
    json_t *params;     /* of the number and types that the method's signature gives */
    json_t *table;      /* see processes.h; fresh for each method of "supervisor." */
    struct arena arena; /* the method's */
    size_t log_bytes;   /* read for this request so far */

    /* call.c's own */
    json_t *calls, *results; /* of a system.multicall */
    struct event *next_call;
};

void call_serve(struct exchange *exchange);
void call_multicall(struct rpc_call *call);

/* Each method ends with one of these, after which `call` may be gone. */
void call_return(struct rpc_call *call, json_t *result);
/* `detail` may be NULL. */
void call_fail(struct rpc_call *call, enum rpc_fault fault, const char *detail);

/* "BAD_NAME: detail" */
json_t *call_describe_fault(enum rpc_fault fault, const char *detail);

static inline const char *call_text(const struct rpc_call *call, size_t index)
{
    return field_as_text(json_array_get(call->params, index));
}

static inline int64_t call_number(const struct rpc_call *call, size_t index)
{
    return json_integer_value(json_array_get(call->params, index));
}

#endif

#include "gateway/rpc/call.h"

#include "base/text.h"
#include "gateway/gateway.h"
#include "gateway/rpc/methods.h"
#include "gateway/rpc/processes.h"
#include "supervisord/rpc/xmlrpc.h"

#include <stdlib.h>

json_t *call_describe_fault(enum rpc_fault fault, const char *detail)
{
#define NAME_IF_IT_IS(name, number) fault == (number) ? #name:
    const char *name = RPC_FAULTS(NAME_IF_IT_IS) "UNKNOWN";
    struct buffer text = {0};
    buffer_add_text(&text, name);
    if (detail)
        buffer_printf(&text, ": %s", detail);
    json_t *description = json_string_nocheck(buffer_text(&text));
    buffer_free(&text);
    return description;
}

static void finish(struct rpc_call *call, json_t *value,
                   void (*write)(struct buffer *, const json_t *))
{
    if (call->calls) {
        json_array_append_new(call->results, value);
        event_active(call->next_call, EV_TIMEOUT, 0);
        return;
    }
    struct buffer xml = {0};
    write(&xml, value);
    json_decref(value);
    exchange_reply_buffer(call->exchange, "text/xml", &xml);
}

void call_return(struct rpc_call *call, json_t *result)
{
    finish(call, result, xmlrpc_write_result);
}

void call_fail(struct rpc_call *call, enum rpc_fault fault, const char *detail)
{
    json_t *description = call_describe_fault(fault, detail);
    finish(call, json_pack("{siso}", "faultCode", fault, "faultString", description),
           xmlrpc_write_fault);
}

static void on_table(void *context, json_t *table, const char *problem)
{
    struct rpc_call *call = context;
    call->table = json_incref(table);
    bool is_supervisor = text_after(call->method->name, "supervisor.");
    if (is_supervisor && table && !field_is_true(table, "has_rpcinterface"))
        call_fail(call, RPC_UNKNOWN_METHOD, NULL);
    else if (is_supervisor && !processes_are_served(table) &&
             !(table && call->method->flags & METHOD_IN_SHUTDOWN))
        call_fail(call, RPC_SHUTDOWN_STATE, problem);
    else
        call->method->run(call);
}

static void forget_method(struct rpc_call *call)
{
    json_decref(call->params);
    json_decref(call->table);
    arena_free(&call->arena);
    call->params = call->table = NULL;
}

static void run(struct rpc_call *call, const json_t *name, const json_t *params)
{
    forget_method(call);
    call->method = methods_find(field_as_text(name));
    if (!call->method)
        call_fail(call, RPC_UNKNOWN_METHOD, NULL);
    else if (!(call->params = methods_convert_params(call->method, params)))
        call_fail(call, RPC_INCORRECT_PARAMETERS, NULL);
    else if (call->method->flags & METHOD_CHANGES && gateway.is_read_only)
        call_fail(call, RPC_FAILED, "the gateway is read-only");
    else
        processes_fetch(call->exchange,
                        call->method->flags & METHOD_ALL ? NULL : call_text(call, 0),
                        call->method->flags & METHOD_NEEDS_LOGS, on_table, call);
}

static void on_next_call(UNUSED evutil_socket_t fd, UNUSED short events, void *context)
{
    struct rpc_call *call = context;
    const json_t *next = json_array_get(call->calls, json_array_size(call->results));
    const json_t *name = json_object_get(next, "methodName");
    if (!next) {
        json_decref(call->calls);
        call->calls = NULL;
        call_return(call, json_incref(call->results));
    } else if (!name) {
        call_fail(call, RPC_INCORRECT_PARAMETERS, "No methodName");
    } else if (text_equal(field_as_text(name), "system.multicall")) {
        call_fail(call, RPC_INCORRECT_PARAMETERS, "Recursive system.multicall forbidden");
    } else {
        run(call, name, json_object_get(next, "params"));
    }
}

void call_multicall(struct rpc_call *call)
{
    call->calls = json_incref(json_array_get(call->params, 0));
    call->results = json_array();
    call->next_call = gateway_need(evtimer_new(gateway.loop, on_next_call, call));
    event_active(call->next_call, EV_TIMEOUT, 0);
}

static void release(void *state)
{
    struct rpc_call *call = state;
    forget_method(call);
    json_decref(call->calls);
    json_decref(call->results);
    if (call->next_call)
        event_free(call->next_call);
    free(call);
}

void call_serve(struct exchange *exchange)
{
    size_t size;
    const char *xml = exchange_body(exchange, &size);
    struct xmlrpc_message message;
    struct error error;
    if (!xmlrpc_read(&message, xml, size, &error)) {
        exchange_reply_line(exchange, HTTP_BADREQUEST, error.message);
    } else if (!*field_as_text(message.method)) {
        exchange_reply_line(exchange, HTTP_BADREQUEST, "the call has no methodName");
    } else {
        struct rpc_call *call = exchange->state = gateway_allocate(sizeof *call);
        exchange->release = release;
        call->exchange = exchange;
        run(call, message.method, message.params);
    }
    xmlrpc_free(&message);
}

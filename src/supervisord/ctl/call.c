#include "supervisord/ctl/ctl.h"

#include "base/text.h"
#include "supervisord/rpc/xmlrpc.h"

#include <errno.h>
#include <stdio.h>

void call_report(struct ctl *ctl, int status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    ctl->status = status;
}

void call_give_up(struct ctl *ctl)
{
    if (!ctl->has_given_up)
        call_report(ctl, CTL_FAILED, "error: %s", ctl->error.message);
    ctl->has_given_up = true;
}

static json_t *read_result(struct ctl *ctl, const struct buffer *xml)
{
    struct xmlrpc_message answer;
    if (!xmlrpc_read(&answer, buffer_text(xml), xml->length, &ctl->error))
        return NULL;
    json_t *result = answer.fault ? NULL : json_array_get(answer.params, 0);
    ctl->fault = (int)json_integer_value(json_object_get(answer.fault, "faultCode"));
    if (json_array_append(ctl->results, result) < 0) {
        error_set(&ctl->error, "%s",
                  answer.fault ? field_text(answer.fault, "faultString") : "there is no result");
        result = NULL;
    }
    xmlrpc_free(&answer);
    return result;
}

/* Returns the HTTP status, or 0 if there was none. */
static int exchange(struct ctl *ctl, const struct buffer *request, json_t **result)
{
    struct http http;
    bool works = http_send(&http, &ctl->server, "/RPC2", request, &ctl->error);
    ctl->cause = works ? 0 : errno;
    while (works && !http.is_complete)
        works = http_receive(&http, &ctl->error);
    if (http.status && http.status != HTTP_OK)
        error_set(&ctl->error, "%s answered with HTTP status %d", ctl->server.url, http.status);
    else if (works)
        *result = read_result(ctl, &http.output);
    http_close(&http);
    return http.status;
}

json_t *call(struct ctl *ctl, const char *method, const char *format, ...)
{
    ctl->fault = ctl->cause = 0;
    if (ctl->has_given_up)
        return NULL;
    va_list arguments;
    va_start(arguments, format);
    json_t *parameters = json_vpack_ex(NULL, 0, format, arguments), *result = NULL;
    va_end(arguments);
    if (!parameters) {
        error_set(&ctl->error, "an argument is not UTF-8");
        return NULL;
    }
    char name[64];
    struct buffer request = {0};
    snprintf(name, sizeof name, "supervisor.%s", method);
    xmlrpc_write_call(&request, name, parameters);
    fflush(stdout); /* the call may take long */
    while (exchange(ctl, &request, &result) == HTTP_UNAUTHORIZED) {
        puts("Server requires authentication");
        if (!ctl->is_interactive || !prompt_for_credentials(ctl))
            break;
    }
    buffer_free(&request);
    json_decref(parameters);
    return result;
}

bool call_finds_server(struct ctl *ctl)
{
    const char *version = json_string_value(call(ctl, "getVersion", "[]"));
    if (text_equal(version, SUPERVISORD_API_VERSION))
        return true;
    if (version)
        call_report(ctl, CTL_WRONG_VERSION,
                    "The server's API has version %s, and not " SUPERVISORD_API_VERSION ".",
                    version);
    else if (ctl->fault == RPC_UNKNOWN_METHOD)
        call_report(ctl, CTL_NO_INTERFACE,
                    "The server lacks the supervisor methods: its file needs an "
                    "[rpcinterface:supervisor] section.");
    else if (ctl->cause == ECONNREFUSED)
        call_report(ctl, CTL_REFUSED, "%s refused connection", ctl->server.url);
    else if (ctl->cause == ENOENT)
        call_report(ctl, CTL_NOT_RUNNING, "%s no such file", ctl->server.url);
    else
        call_give_up(ctl);
    return false;
}

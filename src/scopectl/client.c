#include "scopectl/client.h"

#include "protocol/json_writer.h"
#include "protocol/names.h"
#include "scopectl/format.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void client_init(struct client *client)
{
    *client = (struct client){.connection = CONNECTION_CLOSED};
    canvas_open(&client->out, STDOUT_FILENO);
    canvas_open(&client->err, STDERR_FILENO);
}

int client_finish(struct client *client)
{
    if (!canvas_flush(&client->out) && client->out.failure != EPIPE)
        client_complain(client, "cannot write the output: %s", strerror(client->out.failure));
    canvas_flush(&client->err);
    connection_close(&client->connection);
    json_decref(client->answer);
    buffer_free(&client->request);
    buffer_free(&client->out.text);
    buffer_free(&client->err.text);
    return client->status == STATUS_DONE && client->out.failure ? STATUS_FAILED : client->status;
}

static void complain_with_code(struct client *client, const char *message, const char *code)
{
    canvas_put(&client->err, STYLE_BAD, "scopectl: ");
    canvas_put(&client->err, STYLE_PLAIN, message);
    if (code)
        canvas_printf(&client->err, STYLE_DIM, " (%s)", code);
    canvas_end_line(&client->err);
}

void client_complain(struct client *client, const char *format, ...)
{
    struct buffer message = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&message, format, arguments);
    va_end(arguments);
    complain_with_code(client, message.failed ? "out of memory" : buffer_text(&message), NULL);
    buffer_free(&message);
}

static bool fail_with_code(struct client *client, enum exit_status status, const char *code,
                           const char *message)
{
    struct buffer *out = &client->out.text;
    client->status = status;
    if (!client_has_flag(client, FLAG_JSON)) {
        complain_with_code(client, message, NULL);
        return false;
    }
    json_writer_object(out, NULL);
    json_writer_flag(out, "ok", false);
    json_writer_number(out, "version", PROTOCOL_VERSION);
    json_writer_object(out, "error");
    json_writer_text(out, "code", code);
    json_writer_text(out, "message", message);
    json_writer_object_end(out);
    json_writer_line_end(out);
    return false;
}

bool client_fail(struct client *client, enum exit_status status, const char *format, ...)
{
    struct error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    return fail_with_code(
        client, status, status == STATUS_NO_DAEMON ? "no_daemon" : "client_failed", error.message);
}

bool client_connect(struct client *client)
{
    struct error error;
    const char *const *flags = client->invocation.flags;
    enum locate_result result = locate_daemon(flags[FLAG_SOCKET], flags[FLAG_CONFIG],
                                              &client->connection, client->socket, &error);
    if (result == LOCATE_CONNECTED)
        return true;
    if (result == LOCATE_WRONG_DAEMON)
        return fail_with_code(client, STATUS_FAILED, "wrong_daemon", error.message);
    static const enum exit_status statuses[] = {
        [LOCATE_NO_DAEMON] = STATUS_NO_DAEMON,
        [LOCATE_BAD_CONFIG] = STATUS_USAGE,
        [LOCATE_FAILED] = STATUS_FAILED,
    };
    enum exit_status status = statuses[result];
    return error.is_unsafe_path ? fail_with_code(client, status, "unsafe_path", error.message)
                                : client_fail(client, status, "%s", error.message);
}

bool client_send(struct client *client)
{
    json_writer_line_end(&client->request);
    if (client->request.failed)
        return client_fail(client, STATUS_FAILED, "out of memory");
    bool sent = client->invocation.program
                    ? connection_send_streams(&client->connection, client->request.data)
                    : connection_send(&client->connection, client->request.data);
    /* A daemon that turns us away hangs up early, but leaves its reason to be read. */
    if (sent || errno == EPIPE || errno == ECONNRESET)
        return true;
    return client_fail(client, STATUS_FAILED, "cannot send the request: %s", strerror(errno));
}

const char *client_read_line(struct client *client)
{
    const char *line = connection_read_line(&client->connection);
    if (line)
        return line;
    if (errno == 0 || errno == ECONNRESET)
        client_fail(client, STATUS_NO_DAEMON, "the daemon at %s went away without an answer",
                    client->socket);
    else
        client_fail(client, STATUS_FAILED, "cannot read the answer: %s", strerror(errno));
    return NULL;
}

static enum exit_status status_of_refusal(const char *code)
{
    if (strcmp(code, REFUSAL_NO_SUCH_PATH) == 0 || strcmp(code, REFUSAL_AMBIGUOUS_PATH) == 0)
        return STATUS_NO_SUCH_PATH;
    return strcmp(code, REFUSAL_BAD_REQUEST) == 0 ? STATUS_USAGE : STATUS_FAILED;
}

static void show_refusal(struct client *client, const json_t *error)
{
    struct canvas *err = &client->err;
    bool is_fault = json_object_get(error, "phase");
    complain_with_code(client, field_text(error, "message"),
                       is_fault ? field_text(error, "code") : NULL);
    FIELD_EACH (problem, error, "problems") {
        canvas_put(err, STYLE_PLAIN, field_as_text(problem.value));
        canvas_end_line(err);
    }
    FIELD_EACH (line, error, "lines") {
        canvas_pad_to(err, 2);
        lines_put(err, line.value, &(struct line_format){.with_path = true});
    }
}

/* What went wrong on the way, whether or not the request succeeded. */
static void show_faults(struct client *client)
{
    struct canvas *err = &client->err;
    const char *refusal = field_of_error(client->answer, "message");
    FIELD_EACH (fault, client->answer, "errors") {
        const char *path = field_text(fault.value, "path");
        const char *message = field_text(fault.value, "message");
        if (strstr(refusal, path) && strstr(refusal, message))
            continue;
        canvas_put(err, STYLE_BUSY, "scopectl: ");
        if (field_is(fault.value, "phase", "rollback"))
            canvas_put(err, STYLE_PLAIN, "in the rollback, ");
        canvas_printf(err, STYLE_PLAIN, "%s: %s", path, message);
        canvas_printf(err, STYLE_DIM, " (%s)", field_text(fault.value, "code"));
        canvas_end_line(err);
    }
}

static void show_members(struct client *client, const char *field, const char *label)
{
    FIELD_EACH (member, client->answer, field) {
        canvas_printf(&client->err, STYLE_BUSY, "scopectl: %s: ", label);
        canvas_printf(&client->err, STYLE_PLAIN, "%s %s", field_text(member.value, "path"),
                      field_text(member.value, "message"));
        canvas_end_line(&client->err);
    }
}

static void show_paths(struct client *client, const char *field, const char *label)
{
    FIELD_EACH (path, client->answer, field) {
        if (path.index == 0)
            canvas_printf(&client->err, STYLE_BUSY, "scopectl: %s: ", label);
        canvas_printf(&client->err, STYLE_PLAIN, "%s%s", path.index ? ", " : "",
                      field_as_text(path.value));
    }
    if (field_length(client->answer, field))
        canvas_end_line(&client->err);
}

/* What the exit status does not say. */
static void show_caveats(struct client *client)
{
    show_paths(client, "also_stopped", "also stopped, because of \"needs\"");
    show_paths(client, "without_ready",
               "warning: without \"ready\", a rolling restart cannot wait for these to work");
    show_members(client, "still_down", "still down");
    show_members(client, "ignored", "not counted without --strict");
}

static void print_verbatim(struct client *client, const char *line)
{
    buffer_add_text(&client->out.text, line);
    canvas_end_line(&client->out);
}

bool client_accept(struct client *client, const char *line, json_t *answer)
{
    client->answer = answer;
    if (!json_is_boolean(json_object_get(answer, "ok")))
        return client_fail(client, STATUS_FAILED, "cannot understand the answer from %s",
                           client->socket);
    const json_t *error = json_object_get(answer, "error");
    bool ok = field_is_true(answer, "ok");
    if (!ok)
        client->status = status_of_refusal(field_text(error, "code"));
    if (client_has_flag(client, FLAG_JSON)) {
        print_verbatim(client, line);
        return false;
    }
    if (!ok)
        show_refusal(client, error);
    show_faults(client);
    show_caveats(client);
    canvas_flush(&client->err);
    return ok;
}

bool client_receive(struct client *client)
{
    const char *line = client_read_line(client);
    return line && client_accept(client, line, fields_parse(line));
}

bool client_ask(struct client *client)
{
    return client_connect(client) && client_send(client) && client_receive(client);
}

void client_show_item(struct client *client, const char *line, client_show *show, void *context)
{
    if (client_has_flag(client, FLAG_JSON)) {
        print_verbatim(client, line);
        return;
    }
    json_t *item = fields_parse(line);
    int64_t lost = field_number(item, "lost");
    if (lost == ABSENT && item) {
        show(client, item, context);
    } else {
        canvas_flush(&client->out);
        client_complain(client, "%lld lost here: they came faster than they were read",
                        item ? (long long)lost : 1);
        canvas_flush(&client->err);
    }
    json_decref(item);
}

void client_follow(struct client *client, client_show *show, void *context)
{
    if (client->status != STATUS_DONE)
        return;
    do {
        for (const char *line; (line = connection_next_line(&client->connection));)
            client_show_item(client, line, show, context);
    } while (canvas_flush(&client->out) && connection_await(&client->connection, client->out.fd) &&
             connection_receive(&client->connection));
}

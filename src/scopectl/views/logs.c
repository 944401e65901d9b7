#include "protocol/json_writer.h"
#include "protocol/names.h"
#include "scopectl/views/views.h"

#include <string.h>

/* Whether the user asked for this very member, by its path or the end of that. */
static bool names_member(const char *typed, const char *path)
{
    size_t length = strlen(typed += *typed == '/'), whole = strlen(path);
    length -= length > 0 && typed[length - 1] == '/';
    if (length == 0 || length > whole)
        return false;
    const char *tail = path + whole - length;
    return strncmp(tail, typed, length) == 0 && (tail == path || tail[-1] == '/');
}

/* One member's lines go down a pipe as it printed them. */
void logs_put_line(struct client *client, const json_t *line, void *context)
{
    struct line_format *format = context;
    const struct invocation *invocation = &client->invocation;
    format->with_path = invocation->operand_count != 1 ||
                        !names_member(invocation->operands[0], field_text(line, "path"));
    lines_put(&client->out, line, format);
}

/* A daemon of release 0.1.0 refuses the field, and is asked again without it. */
static bool ask_for_marks(struct client *client)
{
    json_writer_flag(&client->request, "marks", true);
    const char *line =
        client_connect(client) && client_send(client) ? client_read_line(client) : NULL;
    if (!line)
        return false;
    json_t *answer = fields_parse(line);
    if (strcmp(field_of_error(answer, "code"), REFUSAL_BAD_REQUEST) != 0)
        return client_accept(client, line, answer);
    json_decref(answer);
    buffer_clear(&client->request);
    invocation_begin_request(&client->invocation, &client->request);
    return client_send(client) && client_receive(client);
}

static void show_since(struct client *client, const char *when, struct line_format *format)
{
    int64_t since;
    if (!logs_parse_time(when, &since) || client_has_flag(client, FLAG_LINES)) {
        client_fail(
            client, STATUS_USAGE,
            client_has_flag(client, FLAG_LINES)
                ? "give --since or --lines, not both"
                : "--since takes a duration or a time, like 10m, 09:30 or 2026-03-01 09:30");
        return;
    }
    json_writer_number(&client->request, "lines", INT32_MAX);
    json_writer_flag(&client->request, "files", true);
    const char *line =
        client_connect(client) && client_send(client) ? client_read_line(client) : NULL;
    json_t *answer = line ? fields_parse(line) : NULL;
    if (field_is_true(answer, "ok")) {
        client->answer = answer;
        FIELD_EACH (log, answer, "files")
            lines_make_room(format, log.value);
        logs_put_since(client, since, format);
    } else if (line) {
        client_accept(client, line, answer);
    }
}

void view_logs(struct client *client)
{
    struct line_format format = {.with_time = client->out.is_terminal};
    bool with_marks = client->out.is_terminal && !client_has_flag(client, FLAG_JSON);
    if (client_has_flag(client, FLAG_SINCE)) {
        show_since(client, client->invocation.flags[FLAG_SINCE], &format);
    } else if (with_marks ? ask_for_marks(client) : client_ask(client)) {
        FIELD_EACH (line, client->answer, "lines")
            lines_make_room(&format, line.value);
        FIELD_EACH (line, client->answer, "lines")
            logs_put_line(client, line.value, &format);
    }
    if (client_has_flag(client, FLAG_FOLLOW))
        client_follow(client, logs_put_line, &format);
}

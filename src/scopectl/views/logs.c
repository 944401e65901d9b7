#include "protocol/json_writer.h"
#include "protocol/names.h"
#include "scopectl/lines.h"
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
static void put_line(struct client *client, const json_t *line, void *context)
{
    struct line_format *format = context;
    const struct invocation *invocation = &client->invocation;
    format->with_path = invocation->operand_count == 0 ||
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
    if (strcmp(field_text(json_object_get(answer, "error"), "code"), REFUSAL_BAD_REQUEST) != 0)
        return client_accept(client, line, answer);
    json_decref(answer);
    buffer_clear(&client->request);
    invocation_begin_request(&client->invocation, &client->request);
    return client_send(client) && client_receive(client);
}

void view_logs(struct client *client)
{
    struct line_format format = {.with_time = client->out.is_terminal};
    bool with_marks = client->out.is_terminal && !client_has_flag(client, FLAG_JSON);
    if (with_marks ? ask_for_marks(client) : client_ask(client)) {
        FIELD_EACH (line, client->answer, "lines")
            lines_make_room(&format, line.value);
        FIELD_EACH (line, client->answer, "lines")
            put_line(client, line.value, &format);
    }
    if (client_has_flag(client, FLAG_FOLLOW))
        client_follow(client, put_line, &format);
}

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

void view_logs(struct client *client)
{
    struct line_format format = {.with_time = client->out.is_terminal};
    if (client_ask(client)) {
        FIELD_EACH (line, client->answer, "lines")
            lines_make_room(&format, line.value);
        FIELD_EACH (line, client->answer, "lines")
            put_line(client, line.value, &format);
    }
    if (client_has_flag(client, FLAG_FOLLOW))
        client_follow(client, put_line, &format);
}

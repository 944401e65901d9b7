#include "scopectl/format.h"
#include "scopectl/tree.h"
#include "scopectl/views/views.h"

enum { INDENT = 2, VALUE_COLUMN = 12 };

static void put_type(struct canvas *out, const char *type)
{
    canvas_pad_to(out, INDENT);
    canvas_printf(out, STYLE_DIM, "%s ", type);
    canvas_pad_to(out, VALUE_COLUMN);
}

static void put_fact(struct canvas *out, const char *type, const char *value)
{
    if (!*value)
        return;
    put_type(out, type);
    canvas_put(out, STYLE_PLAIN, value);
    canvas_end_line(out);
}

static void put_resource(struct canvas *out, const json_t *resource)
{
    int64_t left = field_number(resource, "left_ms");
    put_type(out, field_text(resource, "type"));
    canvas_put(out, STYLE_PLAIN, field_text(resource, "name"));
    if (left != ABSENT)
        canvas_printf(out, STYLE_DIM, ", due in %s", format_milliseconds(left).text);
    canvas_end_line(out);
}

static void put_member(struct canvas *out, const json_t *member)
{
    struct buffer command = {0};
    canvas_put(out, STYLE_BOLD, field_text(member, "path"));
    canvas_printf(out, STYLE_DIM, "  %s  ", field_text(member, "kind"));
    tree_put_state(out, field_text(member, "state"), member);
    canvas_end_line(out);
    put_fact(out, "from", field_text(member, "origin"));
    format_add_command(&command, member);
    put_fact(out, "command", buffer_text(&command));
    buffer_free(&command);
    struct buffer limits = {0};
    format_add_limits(&limits, member);
    put_fact(out, "limits", buffer_text(&limits));
    buffer_free(&limits);
    FIELD_EACH (process, member, "processes") {
        put_type(out, "process");
        member_view_put_process(out, process.value);
        canvas_end_line(out);
    }
    FIELD_EACH (resource, member, "resources")
        put_resource(out, resource.value);
}

void view_inspect(struct client *client)
{
    if (!client_ask(client))
        return;
    FIELD_EACH (member, client->answer, "members") {
        if (member.index > 0)
            canvas_end_line(&client->out);
        put_member(&client->out, member.value);
    }
}

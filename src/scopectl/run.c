#include "scopectl/client.h"

#include "scopectl/format.h"

#include <string.h>

static void put_line(struct client *client, const json_t *line, void *context UNUSED)
{
    bool is_error = field_is(line, "stream", "stderr");
    struct canvas *canvas = is_error ? &client->err : &client->out;
    lines_put(canvas, line, &(struct line_format){0});
    canvas_flush(canvas);
}

void run_job(struct client *client)
{
    if (!client_connect(client) || !client_send(client))
        return;
    for (const char *line; (line = client_read_line(client));) {
        json_t *answer = fields_parse(line);
        if (!json_object_get(answer, "ok")) {
            json_decref(answer);
            client_show_item(client, line, put_line, NULL);
            continue;
        }
        json_object_del(json_object_get(answer, "error"), "lines"); /* they have been shown */
        client_accept(client, line, answer);
        if (field_number(answer, "exit_status") > 0)
            client->status = (int)field_number(answer, "exit_status");
        return;
    }
}

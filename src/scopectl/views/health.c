#include "scopectl/views/views.h"

void view_health(struct client *client)
{
    if (client_ask(client)) {
        canvas_put(&client->out, STYLE_GOOD, "healthy");
        canvas_end_line(&client->out);
    }
}

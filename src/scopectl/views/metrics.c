#include "client/prometheus.h"
#include "scopectl/views/views.h"

void view_metrics(struct client *client)
{
    if (client_ask(client))
        prometheus_write(&client->out.text, client->answer);
}

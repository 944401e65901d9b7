/* `web`: becomes scoped-gateway, on loopback, for the daemon that this client has found. */
#include "scopectl/sibling.h"
#include "scopectl/views/views.h"

void view_web(struct client *client)
{
    if (!client_connect(client))
        return;
    const char *read_only = client_has_flag(client, FLAG_READ_ONLY) ? "--read-only" : NULL;
    struct error error;
    sibling_execute((const char *[]){"scoped-gateway", "-s", client->socket, "--listen",
                                     "tcp:127.0.0.1:0", read_only, NULL},
                    &error);
    client_fail(client, STATUS_FAILED, "%s", error.message);
}

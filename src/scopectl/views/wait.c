#include "scopectl/views/views.h"

/* The exit status says it all. */
void view_wait(struct client *client)
{
    client_ask(client);
}

/* `web`: becomes scoped-gateway, on loopback, for the daemon that this client has found. */
#include "scopectl/views/views.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define GATEWAY "scoped-gateway"

void view_web(struct client *client)
{
    if (!client_connect(client))
        return;
    char *read_only = client_has_flag(client, FLAG_READ_ONLY) ? "--read-only" : NULL;
    char *argv[] = {GATEWAY, "-s", client->socket, "--listen", "tcp:127.0.0.1:0", read_only, NULL};

    /* The one beside this program is of the same release. */
    char path[PATH_MAX + sizeof GATEWAY] = "";
    char *slash = readlink("/proc/self/exe", path, PATH_MAX - 1) > 0 ? strrchr(path, '/') : NULL;
    if (slash) {
        memcpy(slash + 1, GATEWAY, sizeof GATEWAY);
        execv(path, argv);
    }
    execvp(GATEWAY, argv);
    struct error error;
    error_set_errno(&error, "cannot run " GATEWAY);
    client_fail(client, STATUS_FAILED, error.message);
}

#include "control/answer.h"
#include "control/command.h"

#include <unistd.h>

static bool await_upgrade(struct client *client, UNUSED const json_t *saved)
{
    return pending_begin(client, &command_upgrade, sizeof(struct pending)) != NULL;
}

static void run_upgrade(const struct call *call)
{
    struct control_host *host = call->control->daemon.host;
    if (await_upgrade(call->client, NULL))
        host->upgrade(host);
}

static void answer_upgraded(struct client *client)
{
    struct buffer *out = answer_begin(client, true);
    emit_text(out, "release", PACKAGE_VERSION);
    emit_number(out, "pid", getpid());
    emit_line_end(out);
}

void control_upgrade_ended(struct control *control, const char *failure)
{
    LIST_EACH (link, &control->clients) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        if (!client->pending || client->pending->command != &command_upgrade)
            continue;
        if (failure)
            answer_refuse(client, fault_code_name(FAULT_UPGRADE_FAILED), "%s", failure);
        else
            answer_upgraded(client);
        pending_end(client->pending);
    }
}

const struct command command_upgrade = {
    .name = "upgrade",
    .run = run_upgrade,
    .resume = await_upgrade,
};

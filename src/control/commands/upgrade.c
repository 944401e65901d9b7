#include "control/answer.h"
#include "control/command.h"
#include "core/snapshot.h"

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
    json_writer_text(out, "release", PACKAGE_VERSION);
    json_writer_number(out, "pid", getpid());
    json_writer_line_end(out);
}

void control_upgrade_ended(struct control *control, const struct error *failure)
{
    LIST_EACH (link, &control->clients) {
        struct client *client = CONTAINER_OF(link, struct client, link);
        if (!client->pending || client->pending->command != &command_upgrade)
            continue;
        if (failure)
            answer_refuse(
                client,
                fault_code_name(failure->is_unsafe_path ? FAULT_UNSAFE_PATH : FAULT_UPGRADE_FAILED),
                "%s", failure->message);
        else
            answer_upgraded(client);
        pending_end(client->pending);
    }
}

static const struct member *awaited_by_upgrade(const struct pending *pending)
{
    return core_find_busy(pending->client->control->daemon.core);
}

static bool is_awaited(const struct control *control)
{
    LIST_EACH (link, &control->clients) {
        const struct pending *pending = CONTAINER_OF(link, struct client, link)->pending;
        if (pending && pending->command == &command_upgrade)
            return true;
    }
    return false;
}

/* The tree is never at rest while a hook or a probe runs. */
static void check_upgrade(struct pending *pending)
{
    struct control *control = pending->client->control;
    if (pending->caller.role == TASK_MAIN && !deadlock_found(pending))
        return;
    pending_refuse_deadlock(pending);
    if (!is_awaited(control))
        control->daemon.host->cancel_upgrade(control->daemon.host);
}

const struct command command_upgrade = {
    .name = "upgrade",
    .run = run_upgrade,
    .awaited = awaited_by_upgrade,
    .check_caller = check_upgrade,
    .resume = await_upgrade,
};

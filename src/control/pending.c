/* Begins and ends a request that is answered later. */
#include "control/answer.h"
#include "control/command.h"

#include <stdlib.h>

void *pending_begin(struct client *client, const struct command *command, size_t size)
{
    struct pending *pending = server_watch_hangup(client) ? calloc(1, size) : NULL;
    if (!pending) {
        answer_out_of_memory(client);
        return NULL;
    }
    *pending = (struct pending){.command = command, .client = client};
    deadlock_watch(pending);
    return client->pending = pending;
}

void pending_end(struct pending *pending)
{
    struct client *client = pending->client;
    if (pending->command->release)
        pending->command->release(pending);
    deadlock_unwatch(pending);
    free(pending);
    client->pending = NULL;
    server_schedule(client);
}

void pending_caught_up(struct pending *pending)
{
    if (pending->command->caught_up)
        pending->command->caught_up(pending);
}

void pending_refuse_deadlock(struct pending *pending)
{
    struct error message;
    struct fault fault = deadlock_fault(pending, &message);
    struct buffer *out = answer_begin(pending->client, false);
    answer_begin_error(out, fault_code_name(fault.code), "%s: %s", fault.path, fault.message);
    json_writer_text(out, "path", fault.path);
    answer_end_refusal(out);
    pending_end(pending);
}

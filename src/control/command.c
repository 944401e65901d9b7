#include "control/command.h"

#include "base/suggest.h"
#include "control/answer.h"
#include "protocol/values.h"

#include <string.h>

static void run_restrict(const struct call *call)
{
    call->client->is_restricted = true;
    json_writer_line_end(answer_begin(call->client, true));
}

static const struct command command_restrict = {
    .name = "restrict",
    .reads_only = true,
    .run = run_restrict,
};

static const struct command *const commands[] = {
    &command_status,   &command_start,    &command_stop,   &command_restart, &command_shutdown,
    &command_signal,   &command_wait,     &command_health, &command_reload,  &command_exec,
    &command_with,     &command_logs,     &command_events, &command_inspect, &command_timeline,
    &command_metrics,  &command_upgrade,  &command_run,    &command_scale,   &command_history,
    &command_identify, &command_restrict, &command_attach,
};

const struct command *command_find(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    return NULL;
}

static const struct command *find_with_hosts(const struct control_host *host, const char *name)
{
    for (const struct command *const *each = host->commands; each && *each; each++)
        if (strcmp((*each)->name, name) == 0)
            return *each;
    return command_find(name);
}

static const struct command *choose(struct client *client, const json_t *request)
{
    const char *name = text_at(request, "command");
    if (!name) {
        answer_refuse(client, REFUSAL_BAD_REQUEST,
                      "a request is an object with a command, such as {\"command\": \"status\"}");
        return NULL;
    }
    const struct command *command = find_with_hosts(client->control->daemon.host, name);
    if (!command) {
        struct suggestion suggestion = {.typed = name};
        for (size_t i = 0; i < COUNT_OF(commands); i++)
            suggestion_consider(&suggestion, commands[i]->name);
        answer_refuse(client, REFUSAL_UNKNOWN_COMMAND, "unknown command \"%.80s\"%s", name,
                      answer_hint(suggestion.best).text);
    } else if (!command->reads_only && !client->may_command) {
        answer_refuse(client, REFUSAL_PERMISSION_DENIED,
                      "permission denied: members of socket_group may only look; %s is for root "
                      "and the daemon's user",
                      name);
        return NULL;
    } else if (client->is_restricted && (command->required | command->optional) & TAKES_ARGV) {
        answer_refuse(client, REFUSAL_PERMISSION_DENIED,
                      "permission denied: this connection is restricted, and may not use %s", name);
        return NULL;
    }
    return command;
}

static bool run(struct client *client, json_t *request)
{
    const struct command *command = choose(client, request);
    if (!command)
        return false;
    struct call call;
    bool valid = call_read(&call, client, command, request);
    if (valid)
        command->run(&call);
    arena_free(&call.arena);
    return valid && !command->reads_only;
}

bool command_dispatch(struct client *client, const char *line, size_t length)
{
    if (strspn(line, " \t\r\n") >= length)
        return false;
    struct arena arena = {0};
    struct error error;
    json_t *request = parse_request(line, length, &arena, &error);
    bool may_have_changed = request && client->pending;
    if (arena.failed)
        answer_out_of_memory(client);
    else if (!request)
        answer_refuse(client, REFUSAL_BAD_REQUEST, "%s", error.message);
    else if (client->pending)
        client->pending->command->on_input(client->pending, request);
    else
        may_have_changed = run(client, request);
    arena_free(&arena);
    return may_have_changed;
}

void command_cut_short(struct client *client, const char *reason)
{
    if (!client->pending)
        return;
    if (!client->pending->answered)
        answer_refuse(client, fault_code_name(FAULT_CANCELLED), "%s", reason);
    pending_end(client->pending);
}

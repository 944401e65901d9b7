#include "control/operation.h"

#include "control/answer.h"
#include "protocol/values.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

static struct member *scope_of(const struct call *call)
{
    return call->member->spec->kind == SPEC_SCOPE ? call->member : call->member->parent;
}

static bool check_call(const struct call *call)
{
    struct client *client = call->client;
    const struct spec_node *scope = call->member->spec;
    if (scope->kind != SPEC_SCOPE && call->command == &command_with)
        return answer_refuse(client, REFUSAL_BAD_REQUEST,
                             "%s is a %s, and %s needs a scope, such as %s", scope->path,
                             spec_kind_name(scope->kind), call->command->name,
                             call->member->parent->spec->path);
    if (!call->argv[0] || !call->argv[0][0])
        return answer_refuse(client, REFUSAL_BAD_REQUEST, "\"argv\" must begin with a program");
    if (call->directory && call->directory[0] != '/')
        return answer_refuse(client, REFUSAL_BAD_REQUEST, "\"directory\" must be an absolute path");
    if (client->streams_lost)
        return answer_refuse(client, REFUSAL_BUSY,
                             "the daemon cannot take the caller's streams: it is out of "
                             "descriptors, or more than three were sent");
    return true;
}

/* Skips exec-N and with-N where the configuration has declared a member of that name. */
static void choose_path(const struct call *call, struct buffer *path)
{
    const struct member *scope = scope_of(call);
    do {
        buffer_clear(path);
        if (scope->parent)
            buffer_printf(path, "%s/", scope->spec->path);
        buffer_printf(path, "%s-%" PRIu64, call->command->name, ++call->control->last_transient);
    } while (!path->failed && core_find(call->control->daemon.core, buffer_text(path)));
}

static struct spec *load(const struct call *call, struct buffer *findings)
{
    char origin[96];
    snprintf(origin, sizeof origin, "%s by pid %d, uid %u", call->command->name,
             call->client->peer.pid, call->client->peer.uid);
    struct buffer path = {0};
    choose_path(call, &path);
    struct transient transient = {
        .model = call->member,
        .path = buffer_text(&path),
        .origin = origin,
        .argv = call->argv,
        .drain = call->drain,
        .file = call->file,
        .directory = call->directory,
        .environment = call->env,
    };
    struct control_host *host = call->control->daemon.host;
    struct spec *spec = path.failed ? NULL : host->load_transient(host, &transient, findings);
    buffer_free(&path);
    return spec;
}

struct operation *transient_add(struct client *client, const struct command *command,
                                struct member *scope, struct spec *spec)
{
    struct operation *operation = operation_begin(client, command);
    if (!operation)
        return NULL;
    operation->has_exit_status = true;
    struct request *request = core_add_transient(scope, spec, operation_reply(operation));
    return operation_await(operation, request) ? operation : NULL;
}

bool transient_is_command(const struct command *command)
{
    return command == &command_exec || command == &command_with;
}

struct member *transient_top(const struct client *client)
{
    const struct pending *pending = client->pending;
    if (!pending || !transient_is_command(pending->command))
        return NULL;
    return request_transient(operation_of(pending)->request);
}

static void lend_streams(struct client *client)
{
    struct control_host *host = client->control->daemon.host;
    struct member *top = transient_top(client);
    if (!top)
        return;
    if (host->lend_streams(top, client->streams)) {
        for (size_t i = 0; i < STANDARD_STREAMS; i++)
            client->streams[i] = -1;
    } else {
        answer_out_of_memory(client);
        pending_end(client->pending);
    }
}

static void run_transient(const struct call *call)
{
    if (!check_call(call))
        return;
    struct buffer findings = {0};
    struct spec *spec = load(call, &findings);
    if (!spec) {
        answer_bad_config(call->client, &findings);
    } else {
        struct operation *operation =
            transient_add(call->client, call->command, scope_of(call), spec);
        if (operation) {
            operation->quiet = call->quiet;
            lend_streams(call->client);
        }
        spec_release(spec);
    }
    buffer_free(&findings);
}

static struct member *find_command(struct member *top)
{
    struct member *command = top;
    if (top->spec->kind == SPEC_SCOPE)
        MEMBER_EACH_CHILD (child, top) {
            if (child->spec->process->foreground == FOREGROUND_CLIENT)
                command = child;
        }
    return command;
}

static bool ends_a_process(int signal)
{
    return signal == SIGHUP || signal == SIGINT || signal == SIGQUIT || signal == SIGTERM ||
           signal == SIGKILL;
}

static void forward_signal(struct pending *pending, const json_t *line)
{
    int signal = call_read_signal(json_object_get(line, "signal"));
    struct member *top = transient_top(pending->client);
    if (!signal || !top)
        return;
    enum signal_target target = flag_at(line, "tree") ? TARGET_TREE : TARGET_MAIN;
    if (core_signal(find_command(top), signal, target) == 0 && ends_a_process(signal))
        core_stop(pending->client->control->daemon.core, (struct targets){&top, 1}, NEVER,
                  (struct reply){0});
}

const struct command command_exec = {
    .name = "exec",
    .required = TAKES_PATH | TAKES_ARGV,
    .optional = TAKES_DRAIN,
    .run = run_transient,
    .release = operation_release,
    .awaited = operation_awaited,
    .on_input = forward_signal,
};

const struct command command_with = {
    .name = "with",
    .required = TAKES_FILE | TAKES_ARGV,
    .optional = TAKES_PATH | TAKES_DIRECTORY | TAKES_ENV | TAKES_QUIET,
    .run = run_transient,
    .release = operation_release,
    .awaited = operation_awaited,
    .on_input = forward_signal,
};

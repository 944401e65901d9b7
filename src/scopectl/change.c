#include "scopectl/client.h"

#include "base/duration.h"
#include "scopectl/format.h"

#include <poll.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { DAEMON_EXIT_MS = 5000, PATH_COLUMN = 9 };

static bool carry_out(struct client *client, const char *activity)
{
    if (!client_send(client))
        return false;
    progress_show(client, activity);
    if (!client_receive(client))
        return false;
    FIELD_EACH (warning, client->answer, "warnings")
        client_complain(client, "%s", field_as_text(warning.value));
    canvas_flush(&client->err);
    return true;
}

static bool begin_confirmation(struct client *client, const char *outcome)
{
    if (!client->out.is_terminal)
        return false;
    canvas_put_symbol(&client->out, STYLE_GOOD, "✓ ", "");
    canvas_put(&client->out, STYLE_GOOD, outcome);
    return true;
}

/* The daemon answers at once where the work has to wait for the very member that we run in. */
static bool was_answered_early(const struct client *client)
{
    return field_is_true(client->answer, "no_wait");
}

static void confirm(struct client *client, const char *outcome, usec_t began)
{
    if (was_answered_early(client))
        outcome = "Began";
    if (!begin_confirmation(client, outcome))
        return;
    for (size_t i = 0; i < client->invocation.operand_count; i++)
        canvas_printf(&client->out, STYLE_PLAIN, "%s %s", i > 0 ? "," : "",
                      client->invocation.operands[i]);
    canvas_printf(&client->out, STYLE_DIM, " (%s)",
                  duration_format_rounded(monotonic_now() - began).text);
    canvas_end_line(&client->out);
}

static void change(struct client *client, const char *activity, const char *outcome)
{
    usec_t began = monotonic_now();
    if (client_connect(client) && carry_out(client, activity))
        confirm(client, outcome, began);
}

void change_start(struct client *client)
{
    change(client, "Starting", "Started");
}

void change_stop(struct client *client)
{
    change(client, "Stopping", client_has_flag(client, FLAG_NO_WAIT) ? "Began to stop" : "Stopped");
}

static enum style style_of_change(const char *change)
{
    if (strcmp(change, "remove") == 0)
        return STYLE_BAD;
    if (strcmp(change, "add") == 0)
        return STYLE_GOOD;
    return strcmp(change, "restart") == 0 ? STYLE_BUSY : STYLE_PLAIN;
}

static void put_reason_for_restart(struct canvas *out, const json_t *step)
{
    const json_t *keys = json_object_get(step, "keys");
    if (!keys)
        return;
    canvas_put(out, STYLE_DIM, json_array_size(keys) ? " (" : " (with what it needs");
    FIELD_EACH (key, step, "keys")
        canvas_printf(out, STYLE_DIM, "%s%s", key.index ? ", " : "", field_as_text(key.value));
    canvas_put(out, STYLE_DIM, ")");
}

static void put_plan(struct client *client)
{
    struct canvas *out = &client->out;
    FIELD_EACH (step, client->answer, "changes") {
        const char *what = field_text(step.value, "change");
        canvas_put(out, style_of_change(what), what);
        canvas_pad_to(out, PATH_COLUMN);
        canvas_put(out, STYLE_PLAIN, field_text(step.value, "path"));
        if (client_has_flag(client, FLAG_DRY_RUN))
            put_reason_for_restart(out, step.value);
        canvas_end_line(out);
    }
    if (field_length(client->answer, "changes") == 0) {
        canvas_put(out, STYLE_DIM, "nothing to change");
        canvas_end_line(out);
    }
}

void change_restart(struct client *client)
{
    usec_t began = monotonic_now();
    if (!client_connect(client) || !carry_out(client, "Restarting"))
        return;
    if (field_length(client->answer, "changes") > 0)
        put_plan(client);
    confirm(client, "Restarted", began);
}

void change_reload(struct client *client)
{
    usec_t began = monotonic_now();
    if (!client_connect(client) || !carry_out(client, "Reloading"))
        return;
    if (client->invocation.operand_count == 0)
        put_plan(client);
    if (!client_has_flag(client, FLAG_DRY_RUN))
        confirm(client, "Reloaded", began);
}

void change_scale(struct client *client)
{
    if (client_connect(client) && carry_out(client, "Scaling"))
        put_plan(client);
}

/* A pidfd, or -1 if the daemon is outside our pid namespace. */
static int open_daemon(const struct connection *connection)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (getsockopt(connection->fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0 || peer.pid <= 0)
        return -1;
    return (int)syscall(SYS_pidfd_open, peer.pid, 0);
}

static bool daemon_is_ending(const struct client *client)
{
    return field_is_true(client->answer, "ok") || field_length(client->answer, "errors") > 0;
}

void change_shutdown(struct client *client)
{
    usec_t began = monotonic_now();
    if (!client_connect(client))
        return;
    int daemon = open_daemon(&client->connection);
    bool ok = carry_out(client, "Shutting down");
    if (daemon_is_ending(client) && !was_answered_early(client)) {
        /* If the daemon is PID 1, its exit kills us too, so print now. */
        canvas_flush(&client->out);
        while (connection_receive(&client->connection))
            continue;
        /* The daemon closes the socket before it exits, and a script may start another at once. */
        if (daemon >= 0)
            poll(&(struct pollfd){.fd = daemon, .events = POLLIN}, 1, DAEMON_EXIT_MS);
    }
    if (daemon >= 0)
        close(daemon);
    if (ok)
        confirm(client, "Shut down", began);
}

void change_upgrade(struct client *client)
{
    if (client_connect(client) && carry_out(client, "Upgrading") &&
        begin_confirmation(client, "Upgraded")) {
        canvas_printf(&client->out, STYLE_PLAIN, " to scoped %s",
                      field_text(client->answer, "release"));
        canvas_end_line(&client->out);
    }
}

void change_signal(struct client *client)
{
    if (client_ask(client) && begin_confirmation(client, "Sent")) {
        int64_t count = field_number(client->answer, "signalled");
        canvas_printf(&client->out, STYLE_PLAIN, " %s to %s process%s",
                      signal_name(signal_parse(client->invocation.operands[0])).text,
                      format_number(count).text, count == 1 ? "" : "es");
        canvas_end_line(&client->out);
    }
}

#include "scopectl/format.h"
#include "scopectl/views/views.h"

#include <string.h>

static void put_process(struct canvas *out, const json_t *event)
{
    const char *role = field_text(event, "role");
    if (strcmp(role, "main") != 0)
        canvas_printf(out, STYLE_PLAIN, "%s ", role);
    if (field_number(event, "pid") > 0)
        canvas_printf(out, STYLE_PLAIN, "pid %s ", format_number(field_number(event, "pid")).text);
}

static void put_state(struct canvas *out, const json_t *event)
{
    const char *state = field_text(event, "state");
    canvas_printf(out, STYLE_DIM, "%s ", field_text(event, "previous"));
    canvas_put_symbol(out, STYLE_DIM, "→ ", "-> ");
    canvas_put(out, state_style(state), state);
}

static void put_spawned(struct canvas *out, const json_t *event)
{
    put_process(out, event);
    canvas_put(out, STYLE_PLAIN, "was started");
}

static void put_signalled(struct canvas *out, const json_t *event)
{
    put_process(out, event);
    canvas_printf(out, STYLE_PLAIN, "was sent %s",
                  signal_name((int)field_number(event, "signal")).text);
}

static void put_exited(struct canvas *out, const json_t *event)
{
    put_process(out, event);
    canvas_put(out, STYLE_PLAIN, format_exit(event).text);
}

static void put_error(struct canvas *out, const json_t *event)
{
    canvas_printf(out, STYLE_BAD, "error: %s", field_text(event, "message"));
    canvas_printf(out, STYLE_DIM, " (%s, %s%s)", field_text(event, "code"),
                  field_text(event, "phase"), field_is_true(event, "final") ? ", for good" : "");
}

static const struct {
    const char *name;
    void (*put)(struct canvas *out, const json_t *event);
} kinds[] = {
    {"state", put_state},   {"spawned", put_spawned}, {"signalled", put_signalled},
    {"exited", put_exited}, {"error", put_error},
};

static void put_event(struct client *client, const json_t *event, void *context UNUSED)
{
    struct canvas *out = &client->out;
    const char *name = field_text(event, "event");
    canvas_printf(out, STYLE_DIM, "%s ", format_clock(field_number(event, "time_ms")).text);
    canvas_printf(out, STYLE_PATH, "%s: ", field_text(event, "path"));
    size_t kind = 0;
    while (kind < COUNT_OF(kinds) && strcmp(kinds[kind].name, name) != 0)
        kind++;
    if (kind < COUNT_OF(kinds))
        kinds[kind].put(out, event);
    else
        canvas_put(out, STYLE_PLAIN, name);
    canvas_end_line(out);
}

void view_events(struct client *client)
{
    client_ask(client);
    client_follow(client, put_event, NULL);
}

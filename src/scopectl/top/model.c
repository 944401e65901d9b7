#include "scopectl/top/model.h"

#include "base/text.h"
#include "protocol/json_writer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#define LOOK_PERIOD SECOND
#define LOOK_AFTER_ACTION (100 * MILLISECOND)
/* The kernel counts CPU time in ticks, so a shorter span would show mostly rounding. */
#define SHORTEST_CPU_SPAN (400 * MILLISECOND)
/* The daemon reads /proc for every look, and that must stay a small part of its day. */
enum { IDLE_FACTOR = 20 };

void model_init(struct model *model, const char *socket, struct connection *connection)
{
    *model = (struct model){.socket = socket};
    for (size_t i = 0; i < MODEL_LINK_COUNT; i++)
        model->links[i] = CONNECTION_CLOSED;
    model->links[LINK_STATUS] = *connection;
    *connection = CONNECTION_CLOSED;
}

static void forget_lines(struct model *model)
{
    for (size_t i = 0; i < MIN(model->line_count, MODEL_KEPT_LINES); i++)
        json_decref(model->lines[i]);
    model->line_count = 0;
}

void model_free(struct model *model)
{
    for (size_t i = 0; i < MODEL_LINK_COUNT; i++)
        connection_close(&model->links[i]);
    for (size_t i = 0; i < MODEL_MOST_ACTIONS; i++)
        buffer_free(&model->actions[i]);
    forget_lines(model);
    snapshot_free(&model->snapshot);
    json_decref(model->daemon);
    free(model->usage);
    buffer_free(&model->log_path);
    buffer_free(&model->message);
}

void model_say(struct model *model, enum style style, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_clear(&model->message);
    buffer_vprintf(&model->message, format, arguments);
    va_end(arguments);
    model->message_style = style;
}

bool model_is_connected(const struct model *model)
{
    return model->links[LINK_STATUS].fd >= 0;
}

const struct row *model_selected(const struct model *model)
{
    return model->selected < model->snapshot.count ? &model->snapshot.rows[model->selected] : NULL;
}

void model_move_selection(struct model *model, long rows)
{
    long last = (long)model->snapshot.count - 1;
    model->selected = (size_t)MAX(0, MIN((long)model->selected + rows, last));
}

static bool ask(struct model *model, struct connection *link, const char *command, const char *path,
                bool follow)
{
    if (!connection_open(link, model->socket))
        return false;
    json_writer_object(&link->output, NULL);
    json_writer_text(&link->output, "command", command);
    json_writer_text(&link->output, "path", path);
    if (follow)
        json_writer_flag(&link->output, "follow", true);
    json_writer_line_end(&link->output);
    bool sent = connection_flush(link);
    if (!sent)
        connection_close(link);
    return sent;
}

static void look_soon(struct model *model, usec_t delay)
{
    if (model->next_look != NEVER)
        model->next_look = duration_min(model->next_look, monotonic_now() + delay);
}

void model_act(struct model *model, const char *command)
{
    const struct row *row = model_selected(model);
    size_t slot = 0;
    while (slot < MODEL_MOST_ACTIONS && model->links[LINK_FIRST_ACTION + slot].fd >= 0)
        slot++;
    if (slot == MODEL_MOST_ACTIONS) {
        model_say(model, STYLE_BAD, "too many requests are under way");
    } else if (row &&
               ask(model, &model->links[LINK_FIRST_ACTION + slot], command, row->path, false)) {
        buffer_clear(&model->actions[slot]);
        buffer_printf(&model->actions[slot], "%s %s", command, row->path);
        model_say(model, STYLE_BUSY, "%s ...", buffer_text(&model->actions[slot]));
        look_soon(model, LOOK_AFTER_ACTION);
    } else {
        model_say(model, STYLE_BAD, "cannot reach the daemon");
    }
}

static void follow_selection(struct model *model)
{
    const struct row *row = model_selected(model);
    if (!row || !model_is_connected(model) || text_equal(row->path, model->log_path.data))
        return;
    buffer_clear(&model->log_path);
    buffer_add_text(&model->log_path, row->path);
    forget_lines(model);
    ask(model, &model->links[LINK_LOGS], "logs", row->path, true);
}

static void lose_daemon(struct model *model)
{
    connection_close(&model->links[LINK_STATUS]);
    buffer_clear(&model->log_path);
    model->next_look = monotonic_now() + LOOK_PERIOD;
}

static void look(struct model *model)
{
    struct connection *link = &model->links[LINK_STATUS];
    model->asked = monotonic_now();
    model->next_look = NEVER;
    if (!(model_is_connected(model) || connection_open(link, model->socket)) ||
        !connection_send(link, "{\"command\":\"status\",\"usage\":true}\n"))
        lose_daemon(model);
}

int model_prepare(struct model *model, struct pollfd watched[MODEL_LINK_COUNT])
{
    if (monotonic_now() >= model->next_look)
        look(model);
    follow_selection(model);
    for (size_t i = 0; i < MODEL_LINK_COUNT; i++)
        watched[i] = (struct pollfd){.fd = model->links[i].fd, .events = POLLIN};
    usec_t pause = duration_min(model->next_look - monotonic_now(), LOOK_PERIOD);
    return (int)(MAX(pause, 0) / MILLISECOND) + 1;
}

static struct usage measure(const struct model *model, const struct row *row, size_t before)
{
    int64_t cpu = field_number(row->details, "cpu_ms");
    struct usage usage = {ABSENT, -1};
    if (field_number(row->details, "process_count") <= 0)
        return usage;
    usage.memory_bytes = field_number(row->details, "memory_bytes");
    if (before == model->snapshot.count || model->snapshot.rows[before].pid != row->pid)
        return usage;
    int64_t spent = cpu - field_number(model->snapshot.rows[before].details, "cpu_ms");
    usec_t span = model->asked - model->looked;
    usage.cpu_percent = span < SHORTEST_CPU_SPAN
                            ? model->usage[before].cpu_percent
                            : 100.0 * (double)(MAX(spent, 0) * MILLISECOND) / (double)span;
    return usage;
}

static void add_usage(struct usage *sum, const struct usage *part)
{
    if (part->memory_bytes >= 0)
        sum->memory_bytes = MAX(sum->memory_bytes, 0) + part->memory_bytes;
    if (part->cpu_percent >= 0)
        sum->cpu_percent = MAX(sum->cpu_percent, 0) + part->cpu_percent;
}

static struct usage *measure_all(const struct model *model, const struct snapshot *next)
{
    struct usage *usage = calloc(next->count, sizeof *usage);
    size_t scopes[SNAPSHOT_DEEPEST + 1] = {0}; /* the rows that the current one lies in */
    for (size_t i = 0, before = 0; usage && i < next->count; i++) {
        const struct row *row = &next->rows[i];
        before = snapshot_find(&model->snapshot, row->path, before);
        usage[i] = measure(model, row, before);
        scopes[row->depth] = i;
        for (size_t depth = 0; depth < row->depth; depth++)
            add_usage(&usage[scopes[depth]], &usage[i]);
    }
    return usage;
}

static void take_status(struct model *model, const char *line)
{
    struct snapshot next = {0};
    json_t *daemon = snapshot_read(&next, line);
    struct usage *usage = next.count > 0 ? measure_all(model, &next) : NULL;
    usec_t now = monotonic_now();
    model->next_look = now + MAX(LOOK_PERIOD, (now - model->asked) * IDLE_FACTOR);
    if (!usage) {
        model_say(model, STYLE_BAD, "no status: %s", field_of_error(daemon, "message"));
        json_decref(daemon);
        snapshot_free(&next);
        return;
    }
    const struct row *selected = model_selected(model);
    size_t found = selected ? snapshot_find(&next, selected->path, model->selected) : 0;
    model->selected = found < next.count ? found : MIN(model->selected, next.count - 1);
    if (!model->daemon)
        model->next_look = now + SHORTEST_CPU_SPAN;
    snapshot_free(&model->snapshot);
    json_decref(model->daemon);
    free(model->usage);
    model->snapshot = next;
    model->daemon = daemon;
    model->usage = usage;
    model->looked = model->asked;
}

static void keep_line(struct model *model, const json_t *line)
{
    json_t **slot = &model->lines[model->line_count % MODEL_KEPT_LINES];
    if (model->line_count++ >= MODEL_KEPT_LINES)
        json_decref(*slot);
    *slot = json_incref((json_t *)line);
}

static void take_lines(struct model *model, const char *text)
{
    json_t *item = fields_parse(text);
    FIELD_EACH (line, item, "lines")
        keep_line(model, line.value);
    if (json_object_get(item, "text") || json_object_get(item, "lost"))
        keep_line(model, item);
    json_decref(item);
}

static void take_outcome(struct model *model, size_t slot, const char *line)
{
    json_t *answer = fields_parse(line);
    const json_t *fault = json_array_get(json_object_get(answer, "errors"), 0);
    const char *action = buffer_text(&model->actions[slot]);
    if (!field_is_true(answer, "ok"))
        model_say(model, STYLE_BAD, "%s: %s", action, field_of_error(answer, "message"));
    else if (fault)
        model_say(model, STYLE_BUSY, "%s: done, but %s: %s", action, field_text(fault, "path"),
                  field_text(fault, "message"));
    else
        model_say(model, STYLE_GOOD, "%s: done", action);
    json_decref(answer);
    connection_close(&model->links[LINK_FIRST_ACTION + slot]);
    look_soon(model, 0);
}

static void read_link(struct model *model, size_t index)
{
    struct connection *link = &model->links[index];
    if (!connection_receive(link)) {
        connection_close(link);
        if (index == LINK_STATUS)
            lose_daemon(model);
    }
    for (const char *line; (line = connection_next_line(link));)
        if (index == LINK_STATUS)
            take_status(model, line);
        else if (index == LINK_LOGS)
            take_lines(model, line);
        else
            take_outcome(model, index - LINK_FIRST_ACTION, line);
}

void model_react(struct model *model, const struct pollfd watched[MODEL_LINK_COUNT])
{
    for (size_t i = 0; i < MODEL_LINK_COUNT; i++)
        if (watched[i].revents)
            read_link(model, i);
}

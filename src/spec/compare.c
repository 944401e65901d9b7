/* What differs between two nodes, and which of that takes a restart. */
#include "spec/spec.h"

#include "base/text.h"
#include "spec/layout.h"

#include <string.h>

/* The process gets NOTIFY_SOCKET or a descriptor for these. Other probes only look at it. */
static bool is_set_up_at_spawn(const struct spec_probe *probe)
{
    return probe->kind == PROBE_NOTIFY || probe->kind == PROBE_FD;
}

static bool same_destination(const struct spec_sink *a, const struct spec_sink *b)
{
    return a->kind == b->kind && text_equal(a->path, b->path);
}

/* Whether the process surely writes into a pipe of the daemon's. For /dev/null it does not. */
static bool is_piped(const struct spec_sink *sink)
{
    return sink->kind != SINK_INHERIT && sink->kind != SINK_NONE &&
           !(sink->kind == SINK_FILE && text_after(sink->path, "/dev/"));
}

static bool can_redirect(const struct spec_sink *from, const struct spec_sink *to)
{
    return same_destination(from, to) || (is_piped(from) && is_piped(to));
}

/* A pipe can be led elsewhere, but streams that share one cannot be parted. */
static bool needs_other_pipes(const struct spec_log *from, const struct spec_log *to)
{
    return !can_redirect(&from->out, &to->out) || !can_redirect(&from->err, &to->err) ||
           (same_destination(&from->out, &from->err) && !same_destination(&to->out, &to->err));
}

static bool ready_forces_restart(const struct spec_probe *a, const struct spec_probe *b)
{
    return (is_set_up_at_spawn(a) || is_set_up_at_spawn(b)) &&
           (a->kind != b->kind || a->fd != b->fd);
}

/* Most fields are saved under the name of their key. */
static const char *key_of(const struct layout *layout, const struct field *field)
{
    static const struct {
        const struct layout *layout;
        const char *field, *key;
    } others[] = {
        {&layout_process, "sets_nice", "nice"},
        {&layout_process, "rlimits", "rlimit"},
        {&layout_process, "has_users_values", "env"},
        {&layout_process, "supervisor_variables", "supervisor_env"},
        {&layout_process, "opens_stdin", "stdin"},
        {&layout_process, "keeps_stdin_open", "supervisor_env"},
        {&layout_process, "keeps_daemon_home", "supervisor_env"},
        {&layout_process, "reopens_logs_on_usr2", "supervisor_env"},
        {&layout_process, "exits_if_unprepared", "supervisor_env"},

        {&layout_log, "events", "log_events"},
    };
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (others[i].layout == layout && strcmp(others[i].field, field->name) == 0)
            return others[i].key;
    return field->name;
}

struct key_visit {
    void (*each)(void *context, const char *key);
    void *context;
    const char *last; /* the fields of one key stand together */
};

static void visit_key(struct key_visit *visit, const char *key)
{
    if (!text_equal(key, visit->last))
        visit->each(visit->context, key);
    visit->last = key;
}

static void visit_group(struct key_visit *visit, const struct layout *layout, const void *a,
                        const void *b)
{
    for (size_t i = 0; a != b && i < layout->count; i++)
        if (layout->fields[i].forces_restart && !field_equal(&layout->fields[i], a, b))
            visit_key(visit, key_of(layout, &layout->fields[i]));
}

/* A limit changes in place. But a member's first limit gives it a cgroup, and what a process has
 * allocated cannot move there. */
static void visit_limits(struct key_visit *visit, const struct spec_node *a,
                         const struct spec_node *b)
{
    for (; a && b; a = a->parent, b = b->parent)
        if (spec_node_has_limits(a) != spec_node_has_limits(b))
            visit_key(visit, spec_node_limit_key(spec_node_has_limits(a) ? a : b));
}

void spec_node_each_restart_key(const struct spec_node *running, const struct spec_node *wanted,
                                void (*each)(void *context, const char *key), void *context)
{
    struct key_visit visit = {each, context, NULL};
    if (running->kind == SPEC_SCOPE)
        return;
    if (!spec_words_equal(running->argv, wanted->argv))
        visit_key(&visit, "command");
    if (running->instance != wanted->instance)
        visit_key(&visit, "instances");
    if (spec_node_recurs(running) != spec_node_recurs(wanted))
        visit_key(&visit, running->triggers->cron || wanted->triggers->cron ? "cron" : "every");
    if (ready_forces_restart(&running->checks->ready, &wanted->checks->ready))
        visit_key(&visit, "ready");
    visit_limits(&visit, running, wanted);
    visit_group(&visit, &layout_process, running->process, wanted->process);
    if (needs_other_pipes(running->log, wanted->log))
        visit_key(&visit,
                  same_destination(&running->log->out, &wanted->log->out) ? "log_stderr" : "log");
    visit_group(&visit, &layout_log, running->log, wanted->log);
    visit_group(&visit, &layout_policy, running->policy, wanted->policy);
    visit_group(&visit, &layout_hooks, running->hooks, wanted->hooks);
    visit_group(&visit, &layout_checks, running->checks, wanted->checks);
    visit_group(&visit, &layout_triggers, running->triggers, wanted->triggers);
}

static void note_key(void *found, const char *key UNUSED)
{
    *(bool *)found = true;
}

bool spec_node_needs_restart(const struct spec_node *running, const struct spec_node *wanted)
{
    bool found = false;
    spec_node_each_restart_key(running, wanted, note_key, &found);
    return found;
}

static bool same_paths(struct spec_nodes a, struct spec_nodes b)
{
    if (a.count != b.count)
        return false;
    for (size_t i = 0; i < a.count; i++)
        if (strcmp(a.items[i]->path, b.items[i]->path) != 0)
            return false;
    return true;
}

bool spec_node_differs(const struct spec_node *a, const struct spec_node *b)
{
    return a->kind != b->kind || a->instance != b->instance ||
           !spec_words_equal(a->argv, b->argv) ||
           !layout_equal(&layout_process, a->process, b->process) ||
           !layout_equal(&layout_log, a->log, b->log) ||
           !layout_equal(&layout_policy, a->policy, b->policy) ||
           !layout_equal(&layout_hooks, a->hooks, b->hooks) ||
           !layout_equal(&layout_checks, a->checks, b->checks) ||
           !layout_equal(&layout_triggers, a->triggers, b->triggers) ||
           !same_paths(a->links->needs, b->links->needs);
}

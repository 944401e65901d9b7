#include "scoped/event_log.h"

#include "base/signals.h"
#include "core/status.h"
#include "runtime/runtime.h"

#include <stdarg.h>
#include <stdio.h>

struct tracing {
    struct output *output;
    const struct member *member;
};

PRINTF_LIKE(2, 3) static void say(const struct tracing *tracing, const char *format, ...)
{
    const struct member *member = tracing->member;
    const struct spec_node *node = member->spec;
    char what[512], line[16] = "";
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    if (node->line)
        snprintf(line, sizeof line, ":%u", node->line);
    output_say(tracing->output, LEVEL_TRACE, node->path, "%s [scope %s, from %s%s]", what,
               member->parent ? member->parent->spec->path : node->path,
               node->file ? node->file : "the command line", line);
}

static void say_resource(void *tracing, const char *type, const char *name)
{
    say(tracing, "holds %s %s", type, name);
}

static void say_state(struct tracing *tracing, const struct event *event)
{
    const struct member *member = event->member;
    say(tracing, "%s -> %s", member_state_name(event->previous), member_state_name(event->state));
    if (!status_is_open(member) ||
        (event->state != STATE_STARTING && event->state != STATE_WAITING))
        return;
    runtime_each_resource(member, say_resource, tracing);
    if (member_next_run(member) != NEVER)
        say(tracing, "holds timer every %s", duration_format(member->spec->triggers->every).text);
}

void trace_event(struct output *output, const struct event *event)
{
    struct tracing tracing = {output, event->member};
    switch (event->kind) {
    case EVENT_ADDED:
        say(&tracing, "joins the tree");
        break;
    case EVENT_REMOVED:
        if (member_is_transient(event->member))
            say(&tracing, "leaves the tree");
        break;
    case EVENT_STATE:
        say_state(&tracing, event);
        break;
    case EVENT_SPAWNED:
        say(&tracing, "holds %s process %d", task_role_name(event->task->role), event->pid);
        break;
    case EVENT_SIGNALLED:
        say(&tracing, "sends %s to its %s process%s", signal_name(event->signal).text,
            task_role_name(event->task->role), event->target == TARGET_TREE ? " tree" : "");
        break;
    case EVENT_EXITED:
        say(&tracing, "lets go of %s process %d, which %s", task_role_name(event->task->role),
            event->pid, wait_status_describe(event->task->status).text);
        break;
    case EVENT_FAULT:
    case EVENT_RELOADED:
        break;
    }
}

#include "trace.h"

#include <stdarg.h>
#include <stdio.h>

enum { MOST_LINES = 4096, LINE_SIZE = 200 };

static struct {
    const struct machine *machine;
    bool keeps, violated;
    size_t count;
    char lines[MOST_LINES][LINE_SIZE];
} trace;

void trace_begin(const struct machine *machine, bool keeps)
{
    trace.machine = machine;
    trace.keeps = keeps;
    trace.violated = false;
    trace.count = 0;
}

PRINTF_LIKE(2, 0) static void add_line(const char *lead, const char *format, va_list arguments)
{
    char *line = trace.lines[trace.count++ % MOST_LINES];
    int length = snprintf(line, LINE_SIZE, "%9.3f %s", (double)trace.machine->now / SECOND, lead);
    vsnprintf(line + length, LINE_SIZE - (size_t)length, format, arguments);
}

void trace_note(const char *format, ...)
{
    if (!trace.keeps || trace.violated)
        return;
    va_list arguments;
    va_start(arguments, format);
    add_line("", format, arguments);
    va_end(arguments);
}

static const char *start_of(const struct spec_policy *policy)
{
    if (policy->autostart)
        return "";
    return policy->keep_place ? " manual in place" : " manual";
}

void trace_note_tree(const struct spec *spec)
{
    static const char *const roles[] = {"", " optional", " leader", " wanted"};
    static const char *const strategies[] = {"", " one-for-all", " rest-for-one"};
    for (size_t i = 0; trace.keeps && i < spec->count; i++) {
        const struct spec_node *node = spec->nodes[i];
        const struct spec_policy *policy = node->policy;
        struct spec_nodes needs = node->links->needs;
        trace_note("  %s %s %s%s%s%s%s%s%s%s%s%s%s %s", spec_kind_name(node->kind), node->path,
                   node->argv ? node->argv[0] : "", start_of(policy),
                   policy->await_ready ? "" : " unawaited", roles[policy->role],
                   policy->order == ORDER_PARALLEL ? " parallel" : "", strategies[policy->strategy],
                   policy->recover ? " recover" : "", spec_node_recurs(node) ? " recurs" : "",
                   node->triggers->listen_count ? " listens" : "", needs.count ? " needs " : "",
                   needs.count ? needs.items[0]->path : "",
                   needs.count > 1 ? needs.items[1]->path : "");
    }
}

void trace_violation(const char *rule, const char *format, ...)
{
    if (trace.violated)
        return;
    char lead[LINE_SIZE / 2];
    snprintf(lead, sizeof lead, "BROKEN: %s: ", rule);
    va_list arguments;
    va_start(arguments, format);
    add_line(lead, format, arguments);
    va_end(arguments);
    trace.violated = true;
}

bool trace_has_violation(void)
{
    return trace.violated;
}

void trace_print(size_t lines)
{
    lines = lines < MOST_LINES ? lines : MOST_LINES;
    for (size_t i = trace.count > lines ? trace.count - lines : 0; i < trace.count; i++)
        puts(trace.lines[i % MOST_LINES]);
}

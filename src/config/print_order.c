/* What --check prints: the start order, and the stop order with its times. */
#include "config/config.h"

#include "base/text.h"
#include "config/advice.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum { INDENT = 2, WIDEST_COLUMN = 48 };

struct printer {
    struct buffer *out;
    const struct stop_time *times;
    size_t column;
};

static size_t width_of(const struct spec_node *node)
{
    size_t width = 0;
    for (const char *at = node->path; *at; at++)
        width += (*at & 0xc0) != 0x80;
    for (; node->parent; node = node->parent)
        width += INDENT;
    return width;
}

static void add_path(struct buffer *out, const struct spec_node *node)
{
    text_add_printable(out, node->path, strlen(node->path));
}

static void begin_row(const struct printer *printer, const struct spec_node *node)
{
    for (const struct spec_node *outer = node->parent; outer; outer = outer->parent)
        buffer_printf(printer->out, "%*s", INDENT, "");
    add_path(printer->out, node);
    size_t width = width_of(node);
    buffer_printf(printer->out, "%*s",
                  (int)(printer->column - MIN(printer->column, width)) + INDENT, "");
}

static void print_start(const struct printer *printer, const struct spec_node *node)
{
    struct buffer *out = printer->out;
    begin_row(printer, node);
    buffer_add_text(out, spec_kind_name(node->kind));
    if (node->kind == SPEC_SCOPE && node->policy->order == ORDER_PARALLEL)
        buffer_add_text(out, ", parallel");
    if (spec_node_recurs(node))
        buffer_add_text(out, ", recurring");
    if (!node->policy->autostart)
        buffer_add_text(out, ", on demand");
    static const char *const roles[] = {[ROLE_REQUIRED] = "",
                                        [ROLE_OPTIONAL] = ", optional",
                                        [ROLE_LEADER] = ", leader",
                                        [ROLE_WANTED] = ", wanted"};
    buffer_add_text(out, roles[node->policy->role]);
    for (size_t i = 0; i < node->links->needs.count; i++) {
        buffer_add_text(out, i == 0 ? ", needs " : " ");
        add_path(out, node->links->needs.items[i]);
    }
    buffer_add_char(out, '\n');
}

static void print_stop(const struct printer *printer, const struct spec_node *node)
{
    const struct stop_time *time = &printer->times[node->index];
    begin_row(printer, node);
    buffer_printf(printer->out, "%s%s\n", duration_format(time->longest).text,
                  time->longest < time->wanted ? " (its deadline)" : "");
}

void config_print_order(const struct spec *spec, struct buffer *out)
{
    struct stop_time *times = stop_budget_compute(spec);
    if (!times) {
        out->failed = true;
        return;
    }
    struct printer printer = {out, times, 0};
    for (size_t i = 1; i < spec->count; i++)
        printer.column = MIN(WIDEST_COLUMN, MAX(printer.column, width_of(spec->nodes[i])));
    bool parallel = spec->nodes[0]->policy->order == ORDER_PARALLEL;

    buffer_printf(out, "Start order%s:\n", parallel ? " (the root is parallel)" : "");
    for (size_t i = 1; i < spec->count; i++)
        print_start(&printer, spec->nodes[i]);
    buffer_add_text(out, "\nStop order, with the longest that each can take:\n");
    for (size_t i = spec->count - 1; i > 0; i--)
        print_stop(&printer, spec->nodes[i]);
    buffer_printf(out, "\nThe longest stop takes %s.\n", duration_format(times[0].longest).text);
    free(times);
}

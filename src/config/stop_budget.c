#include "config/advice.h"

#include <stdlib.h>
#include <sys/param.h>

static usec_t hooks_time(const struct spec_node *node)
{
    usec_t each = node->policy->grace > 0 ? node->policy->grace : SPEC_DEFAULT_GRACE, total = 0;
    size_t turns = node->hooks->cleanup.count + (node->hooks->on_dispose.count > 0);
    for (; turns > 0; turns--)
        total = duration_after(total, each);
    return total;
}

/* A member waits for the tier above it, and for the siblings that need it. */
static usec_t members_time(const struct spec_node *scope, struct stop_time *times)
{
    usec_t tier_begins = 0, all_down = 0;
    for (size_t i = scope->children.count; i-- > 0;) {
        const struct spec_node *child = scope->children.items[i];
        if (i + 1 < scope->children.count && child->tier != scope->children.items[i + 1]->tier)
            tier_begins = all_down;
        usec_t begins = tier_begins;
        for (size_t j = 0; j < child->links->before.count; j++)
            begins = MAX(begins, times[child->links->before.items[j]->index].down);
        times[child->index].down = duration_after(begins, times[child->index].longest);
        all_down = MAX(all_down, times[child->index].down);
    }
    return all_down;
}

struct stop_time *stop_budget_compute(const struct spec *spec)
{
    struct stop_time *times = calloc(spec->count, sizeof *times);
    for (size_t i = spec->count; times && i-- > 0;) {
        const struct spec_node *node = spec->nodes[i];
        usec_t own = node->kind == SPEC_SCOPE ? members_time(node, times) : node->policy->grace;
        if (node->hooks->stop_command) /* it may fail at the end of one grace */
            own = duration_after(own, own);
        times[i].wanted = duration_after(own, hooks_time(node));
        times[i].longest = duration_min(times[i].wanted, node->policy->deadline);
    }
    return times;
}

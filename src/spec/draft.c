#include "spec/draft.h"

#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_CYCLE_SHOWN = 24 };

/* A need, or the link between siblings that it is lifted to. */
struct edge {
    const struct spec_node *from, *to;
    const struct draft_need *need;
};

struct edges {
    struct edge *items;
    size_t count;
};

/* What the search for an order knows of a node. */
struct visit {
    struct spec_node *node;
    struct spec_links *links;
    const struct edge *next, *end; /* its links that are still to follow */
    size_t depth;                  /* its position on the stack, while it is there */
    enum { VISIT_NOT_YET, VISIT_OPEN, VISIT_DONE } stage;
};

struct arrangement {
    struct draft *draft;
    struct visit *visits; /* by index */
    struct visit **stack;
};

void draft_complain(struct draft *draft, const char *file, uint32_t line, const char *format, ...)
{
    struct error fault = {0};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault.message, sizeof fault.message, format, arguments);
    va_end(arguments);
    if (draft->complain)
        draft->complain(draft->context, file, line, fault.message);
    if (!draft->faulty)
        draft->first_fault = fault;
    draft->faulty = true;
}

static size_t depth_of(const struct spec_node *node)
{
    size_t depth = 0;
    while ((node = node->parent))
        depth++;
    return depth;
}

/* Moves both ends up until they are siblings. False if one lies within the other. */
static bool lift(struct edge *edge)
{
    size_t from_depth = depth_of(edge->from), to_depth = depth_of(edge->to);
    for (; from_depth > to_depth; from_depth--)
        edge->from = edge->from->parent;
    for (; to_depth > from_depth; to_depth--)
        edge->to = edge->to->parent;
    while (edge->from->parent != edge->to->parent) {
        edge->from = edge->from->parent;
        edge->to = edge->to->parent;
    }
    return edge->from != edge->to;
}

static void complain_of_nesting(struct draft *draft, const struct draft_need *need)
{
    const char *from = need->from->path, *to = need->to->path;
    const char *why = need->from == need->to                ? "it needs itself"
                      : need->to->index < need->from->index ? "it needs a scope that it is in"
                                                            : "a scope needs its own member";
    if (need->from == need->to)
        draft_complain(draft, need->file, need->line, "a cycle: %s -> %s (%s)", from, to, why);
    else
        draft_complain(draft, need->file, need->line, "a cycle: %s -> %s -> %s (%s)", from, to,
                       from, why);
}

static int compare_edges(const void *left, const void *right)
{
    const struct edge *a = left, *b = right;
    if (a->from != b->from)
        return COMPARE(a->from->index, b->from->index);
    if (a->to != b->to)
        return COMPARE(a->to->index, b->to->index);
    return COMPARE(a->need->line, b->need->line);
}

static void sort_without_duplicates(struct edges *edges)
{
    qsort(edges->items, edges->count, sizeof *edges->items, compare_edges);
    size_t kept = 0;
    for (size_t i = 0; i < edges->count; i++) {
        const struct edge *edge = &edges->items[i];
        if (i == 0 || edge->from != edges->items[kept - 1].from ||
            edge->to != edges->items[kept - 1].to)
            edges->items[kept++] = *edge;
    }
    edges->count = kept;
}

static bool gather_edges(struct draft *draft, struct edges *needs, struct edges *links)
{
    needs->items = arena_alloc(&draft->scratch, draft->need_count, sizeof *needs->items);
    links->items = arena_alloc(&draft->scratch, draft->need_count, sizeof *links->items);
    if (!needs->items || !links->items)
        return false;
    for (size_t i = 0; i < draft->need_count; i++) {
        const struct draft_need *need = &draft->needs[i];
        struct edge edge = {need->from, need->to, need}, link = edge;
        if (lift(&link)) {
            needs->items[needs->count++] = edge;
            links->items[links->count++] = link;
        } else {
            complain_of_nesting(draft, need);
        }
    }
    sort_without_duplicates(needs);
    sort_without_duplicates(links);
    return true;
}

/* A list is filled in two passes. The first only counts; the first item of the second finds no
 * array, and makes one of the counted size. */
static void append(struct arena *arena, struct spec_nodes *list, const struct spec_node *node)
{
    if (!list->items) {
        list->items = arena_alloc(arena, list->count, sizeof(struct spec_node *));
        list->count = list->items ? 0 : list->count;
    }
    if (list->items)
        ((const struct spec_node **)list->items)[list->count++] = node;
}

static struct spec_links *links_of(struct arrangement *arrangement, const struct spec_node *node)
{
    struct visit *visit = &arrangement->visits[node->index];
    if (!visit->links)
        visit->node->links = visit->links =
            arena_alloc(&arrangement->draft->spec->arena, 1, sizeof *visit->links);
    return visit->links;
}

static bool store_edges(struct arrangement *arrangement, struct edges edges, bool lifted)
{
    struct arena *arena = &arrangement->draft->spec->arena;
    for (int pass = 0; pass < 2; pass++)
        for (const struct edge *edge = edges.items; edge < edges.items + edges.count; edge++) {
            struct spec_links *from = links_of(arrangement, edge->from);
            struct spec_links *to = links_of(arrangement, edge->to);
            if (!from || !to)
                return false;
            struct spec_nodes *forward = lifted ? &from->after : &from->needs;
            struct spec_nodes *backward = lifted ? &to->before : &to->needed_by;
            if (pass == 0) {
                forward->count++;
                backward->count++;
            } else {
                append(arena, forward, edge->to);
                append(arena, backward, edge->from);
            }
        }
    return !arena->failed;
}

/* Each visit on the stack has just followed the link to the next. */
static void complain_of_cycle(struct draft *draft, struct visit *const *cycle, size_t length)
{
    struct buffer path = {0}, reasons = {0};
    for (size_t i = 0; i < length && i < LONGEST_CYCLE_SHOWN; i++) {
        const struct edge *link = cycle[i]->next - 1;
        buffer_printf(&path, "%s -> ", link->from->path);
        if (link->from != link->need->from || link->to != link->need->to)
            buffer_printf(&reasons, "%s%s needs %s", reasons.length ? ", " : " (",
                          link->need->from->path, link->need->to->path);
    }
    const struct draft_need *last = cycle[length - 1]->next[-1].need;
    draft_complain(draft, last->file, last->line, "a cycle: %s%s%s%s%s", buffer_text(&path),
                   length > LONGEST_CYCLE_SHOWN ? "... -> " : "", cycle[0]->node->path,
                   buffer_text(&reasons), reasons.length ? ")" : "");
    buffer_free(&path);
    buffer_free(&reasons);
}

/* Appends a node to its scope's children, after the siblings that it needs. A chain of needs
 * can be as long as the file, so the search keeps its own stack. */
static void order_node(struct arrangement *arrangement, struct visit *first)
{
    struct visit **stack = arrangement->stack;
    size_t depth = 0;
    first->stage = VISIT_OPEN;
    stack[depth++] = first;
    while (depth > 0) {
        struct visit *visit = stack[depth - 1];
        if (visit->next == visit->end) {
            struct spec_node *scope = arrangement->visits[visit->node->parent->index].node;
            append(&arrangement->draft->spec->arena, &scope->children, visit->node);
            visit->stage = VISIT_DONE;
            depth--;
            continue;
        }
        struct visit *needed = &arrangement->visits[visit->next++->to->index];
        if (needed->stage == VISIT_OPEN) {
            complain_of_cycle(arrangement->draft, stack + needed->depth, depth - needed->depth);
        } else if (needed->stage == VISIT_NOT_YET) {
            needed->stage = VISIT_OPEN;
            needed->depth = depth;
            stack[depth++] = needed;
        }
    }
}

static void order_all(struct arrangement *arrangement, struct edges links)
{
    struct visit *visits = arrangement->visits;
    for (const struct edge *link = links.items; link < links.items + links.count; link++) {
        struct visit *visit = &visits[link->from->index];
        visit->next = visit->next ? visit->next : link;
        visit->end = link + 1;
    }
    for (size_t i = 1; i < arrangement->draft->count; i++)
        visits[visits[i].node->parent->index].node->children.count++;
    for (size_t i = 1; i < arrangement->draft->count; i++)
        if (visits[i].stage == VISIT_NOT_YET)
            order_node(arrangement, &visits[i]);
}

static bool is_trailing_command(const struct spec_node *node)
{
    return node->process->foreground != FOREGROUND_NONE;
}

static int compare_ranks(const void *left, const void *right)
{
    const struct spec_node *a = *(struct spec_node *const *)left;
    const struct spec_node *b = *(struct spec_node *const *)right;
    return a->rank != b->rank ? COMPARE(a->rank, b->rank) : COMPARE(a->index, b->index);
}

static void rank_in_parallel(struct spec_node **children, size_t count)
{
    uint32_t ranks = 0;
    for (size_t i = 0; i < count; i++) {
        struct spec_node *child = children[i];
        if (i > 0 && i == count - 1 && is_trailing_command(child)) {
            child->tier = 1;
            child->rank = ranks;
        }
        struct spec_nodes after = child->links->after;
        for (size_t j = 0; j < after.count; j++)
            if (child->rank <= after.items[j]->rank)
                child->rank = after.items[j]->rank + 1;
        if (ranks <= child->rank)
            ranks = child->rank + 1;
    }
    if (ranks > 1)
        qsort(children, count, sizeof(struct spec_node *), compare_ranks);
}

/* Lists a subtree in start order. */
static void list_subtree(struct spec *spec, struct spec_node *node)
{
    struct spec_node **children = (struct spec_node **)node->children.items;
    node->index = (uint32_t)spec->count;
    spec->nodes[spec->count++] = node;
    if (node->policy->order == ORDER_PARALLEL)
        rank_in_parallel(children, node->children.count);
    else
        for (uint32_t i = 0; i < node->children.count; i++)
            children[i]->tier = children[i]->rank = i;
    for (size_t i = 0; i < node->children.count; i++)
        list_subtree(spec, children[i]);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp((*(struct spec_node *const *)a)->path, (*(struct spec_node *const *)b)->path);
}

static void list_nodes(struct draft *draft)
{
    struct spec *spec = draft->spec;
    size_t size = sizeof(struct spec_node *);
    spec->nodes = arena_alloc(&spec->arena, draft->count, size);
    spec->by_path = arena_copy(&spec->arena, draft->nodes, draft->count * size);
    if (spec->arena.failed)
        return;
    list_subtree(spec, draft->nodes[0]);
    qsort(spec->by_path, spec->count, size, compare_paths);
}

void draft_arrange(struct draft *draft)
{
    struct arrangement arrangement = {
        .draft = draft,
        .visits = arena_alloc(&draft->scratch, draft->count, sizeof(struct visit)),
        .stack = arena_alloc(&draft->scratch, draft->count, sizeof(struct visit *)),
    };
    struct edges needs = {0}, links = {0};
    if (!arrangement.visits || !arrangement.stack || !gather_edges(draft, &needs, &links))
        return;
    for (size_t i = 0; i < draft->count; i++)
        arrangement.visits[i].node = draft->nodes[i];
    if (!store_edges(&arrangement, needs, false) || !store_edges(&arrangement, links, true))
        return;
    order_all(&arrangement, links);
    if (!draft->faulty)
        list_nodes(draft);
}

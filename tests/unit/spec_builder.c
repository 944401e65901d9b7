#include "unit.h"

#include "base/buffer.h"
#include "spec/builder.h"
#include "spec/layout.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const argv[] = {"true", NULL};
static struct spec *spec;
static struct error error;

static void teardown(void)
{
    spec_release(spec);
}

FIXTURE(NULL, teardown)

static void add(struct spec_builder *builder, const char *path, enum spec_order order)
{
    struct spec_policy policy = spec_default_policy;
    policy.order = order;
    spec_builder_add(builder, &(struct spec_node){.path = path, .policy = &policy});
}

/* Words are paths to add, or "a>b" for a need. */
static void build(enum spec_order order, const char *description)
{
    struct spec_builder *builder = spec_builder_new();
    char *copy = strdup(description), *rest = copy;
    add(builder, "/", order);
    for (char *word; (word = strsep(&rest, " "));) {
        const char *path = strsep(&word, ">");
        if (word)
            spec_builder_need(builder, path, word, NULL, 0);
        else
            add(builder, path, order);
    }
    free(copy);
    spec = spec_builder_finish(builder, &error);
}

static const struct {
    enum spec_order order;
    const char *description, *result; /* each path with its rank, or the error */
} trees[] = {
    {ORDER_SEQUENTIAL, "a b a/x", "a0 a/x0 b1 "},
    {ORDER_SEQUENTIAL, "a b c d a>d a>c", "c0 d1 a2 b3 "},
    {ORDER_SEQUENTIAL, "a a/x b b/y a/x>b/y", "b0 b/y0 a1 a/x0 "},
    {ORDER_PARALLEL, "a b c d a>b b>d", "c0 d0 b1 a2 "},
    {ORDER_SEQUENTIAL, "a b c a>b b>c c>a", "a cycle: a -> b -> c -> a"},
    {ORDER_PARALLEL, "a a/x b b/y a/x>b b/y>a", "a cycle: a -> b -> a (a/x needs b, b/y needs a)"},
    {ORDER_SEQUENTIAL, "a a/x a/x>a", "a cycle: a/x -> a -> a/x (it needs a scope that it is in)"},
    {ORDER_SEQUENTIAL, "a a/x a>a/x", "a cycle: a -> a/x -> a (a scope needs its own member)"},
    {ORDER_SEQUENTIAL, "a a>b", "a needs b, but there is no b"},
    {ORDER_SEQUENTIAL, "a a", "a is declared twice"},
    {ORDER_SEQUENTIAL, "a/x", "a/x is not in a scope"},
};

TEST_EACH(orders_a_tree, trees)
{
    struct buffer result = {0};
    build(trees[row].order, trees[row].description);
    for (size_t i = 1; spec && i < spec->count; i++)
        buffer_printf(&result, "%s%u ", spec->nodes[i]->path, spec->nodes[i]->rank);
    ck_assert_str_eq(spec ? result.data : error.message, trees[row].result);
    buffer_free(&result);
}

TEST(lifts_needs_to_one_link_between_siblings)
{
    build(ORDER_PARALLEL, "a a/x a/y b b/z a/x>b/z a/y>b/z a/y>b/z");
    const struct spec_node *a = spec_find(spec, "a"), *b = spec_find(spec, "b");
    ck_assert(a->links->after.count == 1 && a->links->after.items[0] == b);
    ck_assert(b->links->before.count == 1 && b->links->before.items[0] == a);
    ck_assert_uint_eq(spec_find(spec, "b/z")->links->needed_by.count, 2);
    ck_assert_uint_eq(spec_find(spec, "a/y")->links->needs.count, 1);
    ck_assert(a->tier == 0 && a->links->needs.count == 0);
    ck_assert_ptr_eq(a->policy, b->policy);
}

TEST(a_long_chain_of_needs_takes_no_deep_stack)
{
    enum { LENGTH = 50000 };
    struct buffer description = {0};
    for (int i = 0; i < LENGTH; i++)
        buffer_printf(&description, "%d %d>%d ", i, i, i + 1);
    buffer_printf(&description, "%d", LENGTH);
    build(ORDER_PARALLEL, description.data);
    ck_assert_uint_eq(spec_find(spec, "0")->rank, LENGTH);
    ck_assert_uint_eq(spec_find(spec, "0")->index, LENGTH + 1);
    buffer_free(&description);
}

TEST(exec_takes_the_scopes_process_and_grace)
{
    struct spec_process process = spec_default_process;
    struct spec_policy policy = spec_default_policy;
    process.user = "www";
    policy.grace = SECOND;
    policy.start_retries = 3;
    struct spec_builder *builder = spec_builder_new();
    spec_builder_add(builder,
                     &(struct spec_node){.path = "/", .process = &process, .policy = &policy});
    struct spec *owner = spec_builder_finish(builder, &error);
    spec =
        spec_for_exec(owner, owner->nodes[0], &(struct spec_exec){"exec-1", argv, "pid 7", true});
    spec_release(owner);
    const struct spec_node *job = spec->nodes[0];
    ck_assert_str_eq(job->process->user, "www");
    ck_assert(job->kind == SPEC_JOB && job->process->foreground == FOREGROUND_CLIENT);
    ck_assert(job->policy->grace == SECOND && job->policy->stop_signal == 0);
    ck_assert_uint_eq(job->policy->start_retries, 0);
}

TEST(only_what_shapes_the_process_needs_a_restart)
{
    struct spec_policy policy = spec_default_policy;
    struct spec_checks checks = spec_default_checks;
    const struct spec_node running = {.kind = SPEC_SERVICE,
                                      .argv = argv,
                                      .process = &spec_default_process,
                                      .log = &spec_default_log,
                                      .policy = &spec_default_policy,
                                      .hooks = &spec_default_hooks,
                                      .checks = &spec_default_checks,
                                      .triggers = &spec_default_triggers,
                                      .links = &spec_default_links};
    struct spec_node wanted = running;
    wanted.policy = &policy;
    wanted.checks = &checks;
    ck_assert(!spec_node_differs(&running, &wanted));
    policy.stop_signal = SIGINT;
    checks.ready.kind = PROBE_FILE;
    ck_assert(spec_node_differs(&running, &wanted) && !spec_node_needs_restart(&running, &wanted));
    checks.ready.kind = PROBE_NOTIFY;
    ck_assert(spec_node_needs_restart(&running, &wanted));
}

static size_t size_of(const struct field *field)
{
    return field->kind == FIELD_STRUCT ? field->inner->size
           : field->size               ? field->size
                                       : sizeof(void *);
}

/* Where the last field that begins before `offset` ends. */
static size_t end_before(const struct layout *layout, size_t offset)
{
    size_t end = 0;
    for (const struct field *field = layout->fields; field < layout->fields + layout->count;
         field++)
        if (field->offset < offset && field->offset + size_of(field) > end)
            end = field->offset + size_of(field);
    return end;
}

/* A gap that padding cannot explain is a field that would be neither compared nor saved. */
static void assert_no_gap(const struct layout *layout)
{
    for (const struct field *field = layout->fields; field < layout->fields + layout->count;
         field++) {
        size_t first = field->kind == FIELD_ARRAY ? field->count_offset : field->offset;
        size_t alignment = size_of(field) < sizeof(int64_t) ? size_of(field) : sizeof(int64_t);
        size_t end = end_before(layout, first);
        ck_assert_msg(first >= end && first - end < alignment, "a field is missing before %s",
                      field->name);
        for (const struct field *other = layout->fields; other < field; other++)
            ck_assert_str_ne(other->name, field->name);
        if (field->inner)
            assert_no_gap(field->inner);
    }
    ck_assert_uint_lt(layout->size - end_before(layout, layout->size), sizeof(int64_t));
}

static const struct layout *const layouts[] = {&layout_process, &layout_log,    &layout_policy,
                                               &layout_hooks,   &layout_checks, &layout_triggers,
                                               &layout_daemon,  &layout_source};

TEST_EACH(a_layout_covers_its_struct, layouts)
{
    assert_no_gap(layouts[row]);
}

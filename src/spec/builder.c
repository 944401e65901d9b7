#include "spec/builder.h"

#include "base/buffer.h"
#include "spec/draft.h"

#include <stdlib.h>
#include <string.h>

enum { PROCESSES, LOGS, POLICIES, HOOKS, CHECKS, TRIGGERS, GROUP_KINDS };

struct named_need {
    const char *from, *to, *file;
    uint32_t line;
};

struct spec_builder {
    struct draft draft;
    struct intern_texts texts;
    struct intern_groups groups[GROUP_KINDS];
    struct buffer nodes; /* of struct spec_node * */
    struct buffer needs; /* of struct named_need */
    struct table by_path;
};

_Static_assert(offsetof(struct spec_node, path) == 0, "by_path finds a node by its first field");

struct spec_builder *spec_builder_new(void)
{
    struct spec_builder *builder = malloc(sizeof *builder);
    struct spec *spec = builder ? spec_new() : NULL;
    if (!spec) {
        free(builder);
        return NULL;
    }
    *builder = (struct spec_builder){
        .draft.spec = spec,
        .texts.arena = &spec->arena,
        .groups[PROCESSES] = {.layout = &layout_process, .fallback = &spec_default_process},
        .groups[LOGS] = {.layout = &layout_log, .fallback = &spec_default_log},
        .groups[POLICIES] = {.layout = &layout_policy, .fallback = &spec_default_policy},
        .groups[HOOKS] = {.layout = &layout_hooks, .fallback = &spec_default_hooks},
        .groups[CHECKS] = {.layout = &layout_checks, .fallback = &spec_default_checks},
        .groups[TRIGGERS] = {.layout = &layout_triggers, .fallback = &spec_default_triggers},
    };
    return builder;
}

static bool has_memory(const struct spec_builder *builder)
{
    return builder && !builder->draft.spec->arena.failed && !builder->draft.scratch.failed &&
           !builder->nodes.failed && !builder->needs.failed;
}

void spec_builder_on_error(struct spec_builder *builder, spec_complain *complain, void *context)
{
    if (!builder)
        return;
    builder->draft.complain = complain;
    builder->draft.context = context;
}

static struct spec_node *find(const struct spec_builder *builder, const char *path, size_t length)
{
    return table_find_named(&builder->by_path, path, length);
}

static bool find_scope(struct spec_builder *builder, const struct spec_node *draft,
                       const struct spec_node **scope)
{
    const char *path = draft->path, *slash = strrchr(path, '/'), *fault = NULL;
    *scope = slash ? find(builder, path, (size_t)(slash - path)) : find(builder, "/", 1);
    if (find(builder, path, strlen(path)))
        fault = "is declared twice";
    else if (builder->nodes.length > 0 && (!*scope || (*scope)->kind != SPEC_SCOPE))
        fault = "is not in a scope";
    else if (draft->kind != SPEC_SCOPE && spec_words_count(draft->argv) == 0)
        fault = "has no command";
    if (fault)
        draft_complain(&builder->draft, draft->file, draft->line, "%s %s", path, fault);
    return !fault;
}

void spec_builder_add(struct spec_builder *builder, const struct spec_node *draft)
{
    const struct spec_node *scope;
    if (!has_memory(builder) || !find_scope(builder, draft, &scope))
        return;
    uint32_t limit = draft->policy ? draft->policy->restart_limit : SPEC_FOREVER;
    if (limit != SPEC_FOREVER && limit > SPEC_MOST_RESTARTS)
        draft_complain(&builder->draft, draft->file, draft->line, "%s has too high a restart_limit",
                       draft->path);
    struct intern_texts *texts = &builder->texts;
    struct intern_groups *groups = builder->groups;
    struct spec_node copy = {
        .path = arena_strdup(texts->arena, draft->path),
        .file = intern_text(texts, draft->file),
        .line = draft->line,
        .kind = draft->kind,
        .index = (uint32_t)(builder->nodes.length / sizeof(struct spec_node *)),
        .instance = draft->instance,
        .parent = scope,
        .argv = intern_words(texts, draft->argv),
        .process = intern_group(texts, &groups[PROCESSES], draft->process),
        .log = intern_group(texts, &groups[LOGS], draft->log),
        .policy = intern_group(texts, &groups[POLICIES], draft->policy),
        .hooks = intern_group(texts, &groups[HOOKS], draft->hooks),
        .checks = intern_group(texts, &groups[CHECKS], draft->checks),
        .triggers = intern_group(texts, &groups[TRIGGERS], draft->triggers),
        .links = &spec_default_links,
    };
    struct spec_node *node = arena_copy(texts->arena, &copy, sizeof copy);
    buffer_add(&builder->nodes, &node, sizeof(struct spec_node *));
    if (has_memory(builder) && !table_add_named(&builder->by_path, node))
        builder->draft.scratch.failed = true;
}

void spec_builder_need(struct spec_builder *builder, const char *path, const char *needed,
                       const char *file, uint32_t line)
{
    if (!has_memory(builder))
        return;
    struct arena *scratch = &builder->draft.scratch;
    struct named_need need = {arena_strdup(scratch, path), arena_strdup(scratch, needed),
                              arena_strdup(scratch, file), line};
    buffer_add(&builder->needs, &need, sizeof need);
}

void spec_builder_set_daemon(struct spec_builder *builder, const struct spec_daemon *daemon)
{
    if (!has_memory(builder))
        return;
    const struct spec_daemon *copy = intern_array(&builder->texts, &layout_daemon, daemon, 1);
    if (copy)
        builder->draft.spec->daemon = *copy;
}

void spec_builder_set_environment(struct spec_builder *builder, spec_words environment)
{
    if (has_memory(builder))
        builder->draft.spec->environment = intern_words(&builder->texts, environment);
}

void spec_builder_set_sources(struct spec_builder *builder, const struct spec_source *sources,
                              size_t count)
{
    if (!has_memory(builder))
        return;
    builder->draft.spec->sources = intern_array(&builder->texts, &layout_source, sources, count);
    builder->draft.spec->source_count = count;
}

void spec_builder_set_scales(struct spec_builder *builder, const struct spec_scale *scales,
                             size_t count)
{
    if (!has_memory(builder))
        return;
    builder->draft.spec->scales = intern_array(&builder->texts, &layout_scale, scales, count);
    builder->draft.spec->scale_count = count;
}

size_t spec_builder_size(const struct spec_builder *builder)
{
    if (!builder)
        return 0;
    const struct arena *arena = &builder->draft.spec->arena;
    return arena->total - arena->left + builder->draft.scratch.total;
}

static void resolve_needs(struct spec_builder *builder)
{
    struct draft *draft = &builder->draft;
    const struct named_need *named = (const void *)builder->needs.data;
    size_t count = builder->needs.length / sizeof *named;
    draft->needs = arena_alloc(&draft->scratch, count, sizeof *draft->needs);
    for (size_t i = 0; draft->needs && i < count; i++, named++) {
        struct draft_need need = {find(builder, named->from, strlen(named->from)),
                                  find(builder, named->to, strlen(named->to)), named->file,
                                  named->line};
        if (need.from && need.to)
            draft->needs[draft->need_count++] = need;
        else
            draft_complain(draft, need.file, need.line, "%s needs %s, but there is no %s",
                           named->from, named->to, need.from ? named->to : named->from);
    }
}

static void builder_free(struct spec_builder *builder)
{
    if (!builder)
        return;
    spec_release(builder->draft.spec);
    arena_free(&builder->draft.scratch);
    table_free(&builder->texts.table);
    for (size_t i = 0; i < GROUP_KINDS; i++)
        table_free(&builder->groups[i].table);
    buffer_free(&builder->nodes);
    buffer_free(&builder->needs);
    table_free(&builder->by_path);
    free(builder);
}

struct spec *spec_builder_finish(struct spec_builder *builder, struct error *error)
{
    if (has_memory(builder)) {
        struct draft *draft = &builder->draft;
        draft->nodes = (void *)builder->nodes.data;
        draft->count = builder->nodes.length / sizeof(struct spec_node *);
        resolve_needs(builder);
        if (draft->count > 0)
            draft_arrange(draft);
        else
            draft_complain(draft, NULL, 0, "the tree is empty");
    }
    struct spec *spec = NULL;
    if (!has_memory(builder))
        error_set(error, "out of memory");
    else if (builder->draft.faulty)
        *error = builder->draft.first_fault;
    else
        spec = spec_retain(builder->draft.spec);
    builder_free(builder);
    return spec;
}

struct spec *spec_for_exec(const struct spec *owner, const struct spec_node *model,
                           const struct spec_exec *exec)
{
    struct spec_process process = *model->process;
    process.input = INPUT_NONE;
    process.ports = process.scratch = (struct spec_leases){0};
    if (model->kind == SPEC_SCOPE) /* it is within them already */
        process.limits = spec_default_process.limits;
    spec_set_foreground(&process, FOREGROUND_CLIENT);

    struct spec_policy policy = spec_default_policy;
    policy.role = ROLE_LEADER;
    policy.restart = RESTART_NEVER;
    policy.start_timeout = NEVER;
    policy.stop_signal = exec->drains ? 0 : model->policy->stop_signal;
    policy.stop_target = model->policy->stop_target;
    policy.grace = model->policy->grace;

    struct spec_builder *builder = spec_builder_new();
    spec_builder_add(builder, &(struct spec_node){.path = exec->path,
                                                  .file = exec->client,
                                                  .kind = SPEC_JOB,
                                                  .argv = exec->argv,
                                                  .instance = model->instance,
                                                  .process = &process,
                                                  .policy = &policy});
    spec_builder_set_environment(builder, owner->environment);
    struct error unused;
    return spec_builder_finish(builder, &unused);
}

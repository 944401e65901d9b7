#include "config/resolve.h"

#include "base/text.h"
#include "config/advice.h"
#include "config/level.h"
#include "config/needs.h"
#include "config/source.h"
#include "config/trust.h"
#include "spec/builder.h"

#include <string.h>

#define COMMAND_NAME "command"

struct resolver {
    struct document *document;
    struct load *load;
    struct spec_builder *builder;
    struct needs needs;
    size_t members;
};

/* Never NULL: lack of memory shows in the arena, and keeps the node from being added. */
static const char *child_path(struct level *level, const char *name)
{
    const char *scope = level->outer->path;
    if (strcmp(scope, "/") == 0)
        return name;
    const char *path = arena_printf(&level->arena, "%s/%s", scope, name);
    return path ? path : name;
}

/* Whether the value comes from a file: this one, or the one whose scope it is mounted in. */
static bool is_chosen(const struct level *level, enum key_id id, bool chosen_outside)
{
    return level->entries[id] || chosen_outside;
}

static void settle_stderr(const struct level *level, struct spec_log *log)
{
    const struct spec_node *parent = level->load->options->parent;
    const struct spec_log *outside = parent ? parent->log : &spec_default_log;
    if (!is_chosen(level, KEY_LOG_STDERR,
                   outside->err.kind != outside->out.kind ||
                       outside->err.path != outside->out.path)) {
        log->err.kind = log->out.kind;
        log->err.path = log->out.path;
    }
    if (!is_chosen(level, KEY_LOG_STDERR_MAX_SIZE, outside->err.max_size != outside->out.max_size))
        log->err.max_size = log->out.max_size;
    if (!is_chosen(level, KEY_LOG_STDERR_BACKUPS, outside->err.backups != outside->out.backups))
        log->err.backups = log->out.backups;
}

static bool sets_itself(const struct level *level, enum key_id id)
{
    return level->section && section_find_entry(level->section, id);
}

/* A job that fails has never been ready, so to restart it is to retry its start. */
static void settle_job_retries(const struct level *level, struct spec_policy *policy)
{
    if (policy->restart != RESTART_NEVER && !sets_itself(level, KEY_START_RETRIES) &&
        (sets_itself(level, KEY_RESTART) || sets_itself(level, KEY_RESTART_LIMIT)))
        policy->start_retries = policy->restart_limit;
}

/* The defaults that depend on other keys or on the member's kind. Members do not inherit them. */
static struct settings settle(const struct level *level, enum spec_kind kind)
{
    struct settings settings = level->settings;
    const struct section *section = level->section;
    if (!level->entries[KEY_DIRECTORY] && section && section->origin.source)
        settings.process.directory = section->origin.source->directory;
    settle_stderr(level, &settings.log);
    if (kind == SPEC_JOB &&
        !is_chosen(level, KEY_START_TIMEOUT,
                   settings.policy.start_timeout != spec_default_policy.start_timeout))
        settings.policy.start_timeout = NEVER;
    if (kind != SPEC_SCOPE && settings.policy.role == ROLE_LEADER &&
        !sets_itself(level, KEY_RESTART))
        settings.policy.restart = RESTART_NEVER;
    if (kind == SPEC_JOB)
        settle_job_retries(level, &settings.policy);
    return settings;
}

static void add_node(struct resolver *resolver, struct level *level, enum spec_kind kind,
                     struct settings *settings)
{
    static const char *const missing[] = {"", NULL}; /* lets the search for errors go on */
    struct origin origin = level->section ? level->section->origin : (struct origin){0};
    trust_check_member(level, kind, settings);
    if (load_is_abandoned(resolver->load) || level->arena.failed)
        return;
    spec_builder_add(
        resolver->builder,
        &(struct spec_node){
            .path = level->path,
            .file = origin.source ? origin.source->path : resolver->load->options->command_origin,
            .line = origin.line,
            .kind = kind,
            .instance = level->instance,
            .argv = settings->argv || kind == SPEC_SCOPE ? settings->argv : missing,
            .process = &settings->process,
            .log = &settings->log,
            .policy = &settings->policy,
            .hooks = &settings->hooks,
            .checks = &settings->checks,
            .triggers = &settings->triggers,
        });
    if (spec_builder_size(resolver->builder) > LIMIT_SPEC_BYTES)
        load_too_large(resolver->load, origin);
    if (resolver->load->options->purpose == CONFIG_TO_CHECK && level->instance <= 1)
        advise_on_member(level, settings);
}

static void refuse_keys_of_scopes(const struct level *level)
{
    const struct section *section = level->section;
    for (const struct entry *entry = section->entries; entry; entry = entry->next)
        if (!(entry->key->places & key_place(section->kind, false)))
            load_error(level->load, entry->origin,
                       "%s would do nothing for a %s without instances; it belongs to a scope or "
                       "[scoped]",
                       entry->key->name, spec_kind_name(section->kind));
}

static void check_program(const struct level *level)
{
    struct load *load = level->load;
    const struct section *section = level->section;
    const struct settings *settings = &level->settings;
    if (!level->entries[KEY_COMMAND] && !section->mistyped_command)
        load_error(load, section->origin, "the %s %s has no command", spec_kind_name(section->kind),
                   section->path);
    if (settings->triggers.cron && settings->triggers.every != NEVER)
        load_error(load, level->entries[KEY_CRON]->origin, "a job has every or cron, not both");

    const struct entry *restart = section_find_entry(section, KEY_RESTART);
    if (section->kind == SPEC_JOB && restart && settings->policy.restart == RESTART_ALWAYS &&
        level->instance <= 1)
        load_warn(load, restart->origin,
                  "restart: a job that has succeeded is not run again; every or cron repeats it");
    if (!level->instance)
        refuse_keys_of_scopes(level);

    const struct spec_probe *ready = &settings->checks.ready;
    size_t first_free = FIRST_PASSED_FD + settings->triggers.listen_count - settings->listen_stdin;
    if (ready->kind == PROBE_FD && (size_t)ready->fd < first_free)
        load_error(load, level->entries[KEY_READY]->origin,
                   "ready: descriptor %d is taken by listen; the first free one is %zu", ready->fd,
                   first_free);
}

static enum spec_streams choose_streams(const struct level *level)
{
    const struct settings *settings = &level->settings;
    if (!settings->listen_stdin)
        return settings->process.events ? STREAMS_LISTENER : STREAMS_LOGGED;
    if (settings->process.events || !level->entries[KEY_LISTEN])
        load_error(level->load, level->entries[KEY_LISTEN_STDIN]->origin, "listen_stdin: %s",
                   settings->process.events ? "stdin is taken by events" : "there is no listen");
    return STREAMS_SOCKET;
}

static void add_program(struct resolver *resolver, struct level *level)
{
    struct settings settings = settle(level, level->section->kind);
    check_program(level);
    if (level->section->kind == SPEC_SERVICE)
        settings.process.streams = choose_streams(level);
    add_node(resolver, level, level->section->kind, &settings);
}

static void begin_instance(struct level *level, const struct level *pool, uint32_t number)
{
    *level = (struct level){
        .outer = pool, .section = pool->section, .role = LEVEL_INSTANCE, .instance = number};
    const char *path = arena_printf(&level->arena, "%s/%u", pool->path, number);
    level->path = path ? path : pool->path;
    level_begin(level);
    level_read_keys(level);
}

static bool has_address(const struct buffer *addresses, size_t count, const char *text)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(((const struct spec_address *)(void *)addresses->data)[i].text, text) == 0)
            return true;
    return false;
}

static const char *keep_text(struct level *level, const char *text)
{
    return text ? arena_strdup(&level->arena, text) : NULL;
}

/* A pool that a connection starts must listen before it has instances: wherever they would. */
static void gather_addresses(struct level *pool, struct spec_triggers *triggers)
{
    struct buffer all = {0};
    size_t common = 0; /* those of the first instance, which the others may share */
    for (uint32_t i = 1; i <= pool->settings.instances && !load_is_abandoned(pool->load); i++) {
        struct level instance;
        begin_instance(&instance, pool, i);
        for (size_t j = 0; j < instance.settings.triggers.listen_count; j++) {
            struct spec_address address = instance.settings.triggers.listen[j];
            if (pool->arena.failed || has_address(&all, common, address.text))
                continue;
            address.text = keep_text(pool, address.text);
            address.host = keep_text(pool, address.host);
            address.port = keep_text(pool, address.port);
            address.path = keep_text(pool, address.path);
            address.owner = keep_text(pool, address.owner);
            buffer_add(&all, &address, sizeof address);
        }
        common = i == 1 ? all.length / sizeof(struct spec_address) : common;
        level_end(&instance);
    }
    pool->arena.failed |= all.failed;
    triggers->listen = arena_copy(&pool->arena, all.data, all.length);
    triggers->listen_count = all.length / sizeof(struct spec_address);
    buffer_free(&all);
}

static void add_pool(struct resolver *resolver, struct level *pool)
{
    resolver->members += pool->settings.instances;
    if (resolver->members > LIMIT_MEMBERS) {
        load_abandon(resolver->load, pool->entries[KEY_INSTANCES]->origin,
                     "instances: the tree is larger than the limit of %d members", LIMIT_MEMBERS);
        return;
    }
    if (pool->settings.instances == 0) /* a bad value: look at the other keys all the same */
        pool->settings.instances = 1;
    pool->section->instances = pool->settings.instances;
    struct settings settings = settle(pool, SPEC_SCOPE);
    if (!sets_itself(pool, KEY_ORDER))
        settings.policy.order = ORDER_PARALLEL;
    if (!settings.policy.autostart && section_find_entry(pool->section, KEY_LISTEN))
        gather_addresses(pool, &settings.triggers);
    add_node(resolver, pool, SPEC_SCOPE, &settings);
    for (uint32_t i = 1; i <= pool->settings.instances && !load_is_abandoned(pool->load); i++) {
        struct level instance;
        begin_instance(&instance, pool, i);
        add_program(resolver, &instance);
        level_end(&instance);
    }
}

static void add_section(struct resolver *resolver, const struct level *outer,
                        struct section *section);

static void add_scope(struct resolver *resolver, struct level *level)
{
    struct settings settings = settle(level, SPEC_SCOPE);
    add_node(resolver, level, SPEC_SCOPE, &settings);
    for (struct section *child = level->section->children; child && !load_is_abandoned(level->load);
         child = child->next_sibling)
        add_section(resolver, level, child);
}

static void add_section(struct resolver *resolver, const struct level *outer,
                        struct section *section)
{
    bool is_pool = section_find_entry(section, KEY_INSTANCES) != NULL;
    struct level level = {
        .outer = outer, .section = section, .role = is_pool ? LEVEL_POOL : LEVEL_SECTION};
    level.path = resolver->load->options->mount ? child_path(&level, text_last_name(section->path))
                                                : section->path;
    level_begin(&level);
    level_read_keys(&level);
    needs_note(&resolver->needs, &level);
    if (is_pool)
        add_pool(resolver, &level);
    else if (section->kind == SPEC_SCOPE)
        add_scope(resolver, &level);
    else
        add_program(resolver, &level);
    level_end(&level);
}

static void add_command(struct resolver *resolver, const struct level *top)
{
    const struct config_options *options = resolver->load->options;
    const struct section *rival = document_find(resolver->document, COMMAND_NAME);
    if (rival) {
        load_error(resolver->load, rival->origin,
                   "the name '" COMMAND_NAME "' is taken by the command that follows --");
        return;
    }
    struct level level = {.outer = top};
    level.path = child_path(&level, COMMAND_NAME);
    level_begin(&level);
    level_read_keys(&level);
    level.settings.argv = options->command;
    level.settings.process.streams = options->command_streams;
    level.settings.policy.role = ROLE_LEADER;
    level.settings.policy.start_retries = 0;
    memcpy(level.settings.policy.success_codes, spec_default_policy.success_codes,
           sizeof spec_default_policy.success_codes);
    if (!level.entries[KEY_DIRECTORY] || !level.settings.process.directory)
        level.settings.process.directory = options->command_directory;
    struct settings settings = settle(&level, SPEC_SERVICE);
    add_node(resolver, &level, SPEC_SERVICE, &settings);
    level_end(&level);
}

static void add_top(struct resolver *resolver)
{
    const struct config_options *options = resolver->load->options;
    struct level outermost;
    level_begin_outermost(&outermost, resolver->load);
    struct level top = {.outer = &outermost,
                        .section = &resolver->document->root,
                        .path = options->mount ? options->mount : "/"};
    level_begin(&top);
    struct entry *daemon_user = section_find_entry(top.section, KEY_DAEMON_USER);
    if (daemon_user && !options->mount && level_read_entry(&top, daemon_user))
        resolver->load->daemon_user = top.settings.daemon.user;
    level_read_keys(&top);
    if (options->grace) {
        top.settings.policy.grace = *options->grace;
        top.entries[KEY_GRACE] = NULL;
    }
    const struct spec_daemon *daemon = &top.settings.daemon;
    if (!options->socket && !options->mount && (daemon->socket || daemon->no_socket))
        top.socket = daemon->socket;
    if (!options->mount)
        spec_builder_set_daemon(resolver->builder, daemon);
    add_scope(resolver, &top);
    if (options->command)
        add_command(resolver, &top);
    level_end(&top);
    level_end(&outermost);
}

struct spec *resolve_document(struct document *document)
{
    struct load *load = document->load;
    struct resolver resolver = {.document = document,
                                .load = load,
                                .builder = spec_builder_new(),
                                .needs.document = document,
                                .members = document->by_path.count};
    add_top(&resolver);
    needs_add_all(&resolver.needs, resolver.builder);
    spec_builder_set_environment(resolver.builder, load->options->environment);
    spec_builder_set_sources(resolver.builder, (const void *)load->sources.data,
                             load->sources.length / sizeof(struct spec_source));
    struct error error;
    struct spec *spec = spec_builder_finish(resolver.builder, &error);
    if (!spec && load->errors == 0)
        load_error(load, (struct origin){0}, "cannot read the configuration: %s", error.message);
    needs_free(&resolver.needs);
    return spec;
}

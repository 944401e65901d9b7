#include "config/document.h"

#include "base/text.h"
#include "config/advice.h"
#include "config/effective_settings.h"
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
    bool has_pool;
    struct buffer scales; /* of struct spec_scale */
};

/* Never NULL: lack of memory shows in the arena, and keeps the node from being added. */
static const char *child_path(struct effective_settings *effective, const char *name)
{
    const char *scope = effective->outer->path;
    if (strcmp(scope, "/") == 0)
        return name;
    const char *path = arena_printf(&effective->arena, "%s/%s", scope, name);
    return path ? path : name;
}

/* Whether the value comes from a file: this one, or the one whose scope it is mounted in. */
static bool is_chosen(const struct effective_settings *effective, enum key_id id,
                      bool chosen_outside)
{
    return effective->entries[id] || chosen_outside;
}

static void default_stderr(const struct effective_settings *effective, struct spec_log *log)
{
    const struct spec_node *parent = effective->load->options->parent;
    const struct spec_log *outside = parent ? parent->log : &spec_default_log;
    if (!is_chosen(effective, KEY_LOG_STDERR,
                   outside->err.kind != outside->out.kind ||
                       outside->err.path != outside->out.path)) {
        log->err.kind = log->out.kind;
        log->err.path = log->out.path;
    }
    if (!is_chosen(effective, KEY_LOG_STDERR_MAX_SIZE,
                   outside->err.max_size != outside->out.max_size))
        log->err.max_size = log->out.max_size;
    if (!is_chosen(effective, KEY_LOG_STDERR_BACKUPS, outside->err.backups != outside->out.backups))
        log->err.backups = log->out.backups;
}

static bool sets_itself(const struct effective_settings *effective, enum key_id id)
{
    return effective->section && section_find_entry(effective->section, id);
}

/* A job that fails has never been ready, so to restart it is to retry its start. */
static void default_job_retries(const struct effective_settings *effective,
                                struct spec_policy *policy)
{
    if (policy->restart != RESTART_NEVER && !sets_itself(effective, KEY_START_RETRIES) &&
        (sets_itself(effective, KEY_RESTART) || sets_itself(effective, KEY_RESTART_LIMIT)))
        policy->start_retries = policy->restart_limit;
}

/* The defaults that depend on other keys or on the member's kind. Members do not inherit them. */
static struct settings with_derived_defaults(const struct effective_settings *effective,
                                             enum spec_kind kind)
{
    struct settings settings = effective->settings;
    const struct section *section = effective->section;
    if (!effective->entries[KEY_DIRECTORY] && section && section->origin.source)
        settings.process.directory = section->origin.source->directory;
    default_stderr(effective, &settings.log);
    settings.process.supervisor_variables = settings.supervisor_env;
    settings.process.keeps_stdin_open = settings.supervisor_env;
    settings.process.keeps_daemon_home = settings.supervisor_env;
    settings.process.reopens_logs_on_usr2 = settings.supervisor_env;
    if (kind == SPEC_JOB &&
        !is_chosen(effective, KEY_START_TIMEOUT,
                   settings.policy.start_timeout != spec_default_policy.start_timeout))
        settings.policy.start_timeout = NEVER;
    if (kind != SPEC_SCOPE && settings.policy.role == ROLE_LEADER &&
        !sets_itself(effective, KEY_RESTART))
        settings.policy.restart = RESTART_NEVER;
    /* @reboot: as with any schedule, a failed run does not fail the scope. */
    if (kind == SPEC_JOB && effective->entries[KEY_CRON] && !settings.triggers.cron &&
        !effective->entries[KEY_ROLE])
        settings.policy.role = ROLE_OPTIONAL;
    if (kind == SPEC_JOB)
        default_job_retries(effective, &settings.policy);
    return settings;
}

/* A service that cannot overlap does not inherit the key. */
static void resolve_overlap(const struct effective_settings *effective, enum spec_kind kind,
                            struct settings *settings)
{
    if (!settings->policy.overlap || kind == SPEC_SCOPE)
        return;
    settings->policy.overlap =
        kind == SPEC_SERVICE && spec_can_overlap(&settings->process, &settings->checks);
    if (!effective->entries[KEY_OVERLAP])
        return;
    struct origin origin = effective->entries[KEY_OVERLAP]->origin;
    enum spec_probe_kind ready = settings->checks.ready.kind;
    if (!settings->policy.overlap && sets_itself(effective, KEY_OVERLAP))
        load_error(effective->load, origin, "overlap: two runs cannot share %s",
                   settings->checks.pid_file ? "a pid_file" : "events");
    else if (settings->policy.overlap && (ready == PROBE_NONE || ready == PROBE_TCP ||
                                          ready == PROBE_UNIX || ready == PROBE_HTTP))
        load_advise(effective->load, origin,
                    "overlap: a broken new run of %s would count as ready; give it ready = notify, "
                    "fd or log, which the old run cannot answer",
                    effective->section->path);
}

static void add_node(struct resolver *resolver, struct effective_settings *effective,
                     enum spec_kind kind, struct settings *settings)
{
    static const char *const missing[] = {"", NULL}; /* lets the search for errors go on */
    struct origin origin = effective->section ? effective->section->origin : (struct origin){0};
    resolve_overlap(effective, kind, settings);
    trust_check_member(effective, kind, settings);
    if (load_is_abandoned(resolver->load) || effective->arena.failed)
        return;
    spec_builder_add(
        resolver->builder,
        &(struct spec_node){
            .path = effective->path,
            .file = origin.source ? origin.source->path : resolver->load->options->command_origin,
            .line = origin.line,
            .kind = kind,
            .instance = effective->instance,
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
    if (resolver->load->options->purpose == CONFIG_TO_CHECK && effective->instance <= 1)
        advise_on_member(effective, settings);
}

static void refuse_keys_of_scopes(const struct effective_settings *effective)
{
    const struct section *section = effective->section;
    for (const struct entry *entry = section->entries; entry; entry = entry->next)
        if (!(entry->key->sections & key_section(section->kind, false)))
            load_error(effective->load, entry->origin,
                       "%s would do nothing for a %s without instances; it belongs to a scope or "
                       "[scoped]",
                       entry->key->name, spec_kind_name(section->kind));
}

static void check_program(const struct effective_settings *effective)
{
    struct load *load = effective->load;
    const struct section *section = effective->section;
    const struct settings *settings = &effective->settings;
    if (!effective->entries[KEY_COMMAND] && !section->mistyped_command)
        load_error(load, section->origin, "the %s %s has no command", spec_kind_name(section->kind),
                   section->path);
    if (effective->entries[KEY_CRON] && settings->triggers.every != NEVER)
        load_error(load, effective->entries[KEY_CRON]->origin, "a job has every or cron, not both");

    const struct entry *restart = section_find_entry(section, KEY_RESTART);
    if (section->kind == SPEC_JOB && restart && settings->policy.restart == RESTART_ALWAYS &&
        effective->instance <= 1)
        load_warn(load, restart->origin,
                  "restart: a job that has succeeded is not run again; every or cron repeats it");
    if (!effective->instance)
        refuse_keys_of_scopes(effective);

    const struct spec_probe *ready = &settings->checks.ready;
    size_t first_free =
        SPEC_FIRST_PASSED_FD + settings->triggers.listen_count - settings->listen_stdin;
    if (ready->kind == PROBE_FD && (size_t)ready->fd < first_free)
        load_error(load, effective->entries[KEY_READY]->origin,
                   "ready: descriptor %d is taken by listen; the first free one is %zu", ready->fd,
                   first_free);
}

static enum spec_input choose_input(const struct effective_settings *effective)
{
    const struct settings *settings = &effective->settings;
    enum key_id key = settings->process.tty ? KEY_TTY : KEY_STDIN;
    if ((settings->process.tty || settings->process.opens_stdin) &&
        (settings->listen_stdin || settings->process.events) && sets_itself(effective, key))
        load_error(effective->load, effective->entries[key]->origin, "%s: stdin is taken by %s",
                   keys[key].name, settings->listen_stdin ? "listen_stdin" : "events");
    if (!settings->listen_stdin)
        return settings->process.events ? INPUT_EVENTS : INPUT_NONE;
    if (settings->process.events || !effective->entries[KEY_LISTEN])
        load_error(effective->load, effective->entries[KEY_LISTEN_STDIN]->origin,
                   "listen_stdin: %s",
                   settings->process.events ? "stdin is taken by events" : "there is no listen");
    return INPUT_SOCKET;
}

static struct settings settings_of_program(struct effective_settings *effective)
{
    struct settings settings = with_derived_defaults(effective, effective->section->kind);
    check_program(effective);
    if (effective->section->kind == SPEC_SERVICE)
        settings.process.input = choose_input(effective);
    return settings;
}

static void add_program(struct resolver *resolver, struct effective_settings *effective)
{
    struct settings settings = settings_of_program(effective);
    add_node(resolver, effective, effective->section->kind, &settings);
}

static void begin_instance(struct effective_settings *effective,
                           const struct effective_settings *pool, uint32_t number)
{
    *effective = (struct effective_settings){
        .outer = pool, .section = pool->section, .share = TAKES_INSTANCE_KEYS, .instance = number};
    const char *path = arena_printf(&effective->arena, "%s/%u", pool->path, number);
    effective->path = path ? path : pool->path;
    effective_settings_begin(effective);
    effective_settings_read_keys(effective);
}

static bool has_address(const struct buffer *addresses, size_t count, const char *text)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(((const struct spec_address *)(void *)addresses->data)[i].text, text) == 0)
            return true;
    return false;
}

/* A pool that a connection starts must listen before it has instances: wherever they would. */
static void gather_addresses(struct effective_settings *pool, struct spec_triggers *triggers)
{
    struct buffer all = {0};
    size_t common = 0; /* those of the first instance, which the others may share */
    for (uint32_t i = 1; i <= pool->settings.instances && !load_is_abandoned(pool->load); i++) {
        struct effective_settings instance;
        begin_instance(&instance, pool, i);
        for (size_t j = 0; j < instance.settings.triggers.listen_count; j++) {
            struct spec_address address = instance.settings.triggers.listen[j];
            if (pool->arena.failed || has_address(&all, common, address.text))
                continue;
            address.text = arena_strdup(&pool->arena, address.text);
            address.host = arena_strdup(&pool->arena, address.host);
            address.port = arena_strdup(&pool->arena, address.port);
            address.path = arena_strdup(&pool->arena, address.path);
            address.owner = arena_strdup(&pool->arena, address.owner);
            buffer_add(&all, &address, sizeof address);
        }
        common = i == 1 ? all.length / sizeof(struct spec_address) : common;
        effective_settings_end(&instance);
    }
    pool->arena.failed |= all.failed;
    triggers->listen = arena_copy(&pool->arena, all.data, all.length);
    triggers->listen_count = all.length / sizeof(struct spec_address);
    buffer_free(&all);
}

static uint32_t size_of_pool(struct resolver *resolver, const struct effective_settings *pool)
{
    const struct config_previous *previous = &resolver->load->options->previous;
    const struct spec_scale *held =
        previous->spec ? spec_find_scale(previous->spec, pool->path) : NULL;
    struct spec_scale scale = {.path = pool->section->path, .declared = pool->settings.instances};
    if (text_equal(previous->pool, pool->path))
        scale.size = previous->size;
    else if (held && held->declared == scale.declared)
        scale.size = held->size;
    else if (scale.declared > 0)
        return scale.declared;
    buffer_add(&resolver->scales, &scale, sizeof scale);
    return scale.size <= LIMIT_MEMBERS ? scale.size : LIMIT_MEMBERS + 1;
}

/* Errors in the keys of an empty pool must not wait for the day that it is scaled up. */
static void check_absent_instance(const struct effective_settings *pool)
{
    struct effective_settings instance;
    begin_instance(&instance, pool, 1);
    settings_of_program(&instance);
    effective_settings_end(&instance);
}

static void add_pool(struct resolver *resolver, struct effective_settings *pool)
{
    resolver->has_pool = true;
    pool->settings.instances = size_of_pool(resolver, pool);
    resolver->members += pool->settings.instances;
    if (resolver->members > LIMIT_MEMBERS) {
        load_abandon(resolver->load, pool->entries[KEY_INSTANCES]->origin,
                     "instances: the tree is larger than the limit of %d members", LIMIT_MEMBERS);
        return;
    }
    if (pool->settings.instances == 0)
        check_absent_instance(pool);
    pool->section->instances = pool->settings.instances;
    struct settings settings = with_derived_defaults(pool, SPEC_SCOPE);
    if (!sets_itself(pool, KEY_ORDER))
        settings.policy.order = ORDER_PARALLEL;
    if (!settings.policy.autostart && section_find_entry(pool->section, KEY_LISTEN))
        gather_addresses(pool, &settings.triggers);
    add_node(resolver, pool, SPEC_SCOPE, &settings);
    for (uint32_t i = 1; i <= pool->settings.instances && !load_is_abandoned(pool->load); i++) {
        struct effective_settings instance;
        begin_instance(&instance, pool, i);
        add_program(resolver, &instance);
        effective_settings_end(&instance);
    }
}

static void add_section(struct resolver *resolver, const struct effective_settings *outer,
                        struct section *section);

static void add_scope(struct resolver *resolver, struct effective_settings *effective)
{
    struct settings settings = with_derived_defaults(effective, SPEC_SCOPE);
    add_node(resolver, effective, SPEC_SCOPE, &settings);
    for (struct section *child = effective->section->children;
         child && !load_is_abandoned(effective->load); child = child->next_sibling)
        add_section(resolver, effective, child);
}

static void add_section(struct resolver *resolver, const struct effective_settings *outer,
                        struct section *section)
{
    bool is_pool = section_find_entry(section, KEY_INSTANCES) != NULL;
    struct effective_settings effective = {
        .outer = outer, .section = section, .share = is_pool ? TAKES_POOL_KEYS : TAKES_ALL_KEYS};
    effective.path = resolver->load->options->mount
                         ? child_path(&effective, text_last_name(section->path))
                         : section->path;
    effective_settings_begin(&effective);
    effective_settings_read_keys(&effective);
    needs_note(&resolver->needs, &effective);
    if (is_pool)
        add_pool(resolver, &effective);
    else if (section->kind == SPEC_SCOPE)
        add_scope(resolver, &effective);
    else
        add_program(resolver, &effective);
    effective_settings_end(&effective);
}

static void add_command(struct resolver *resolver, const struct effective_settings *top)
{
    const struct config_options *options = resolver->load->options;
    const struct section *rival = document_find(resolver->document, COMMAND_NAME);
    if (rival) {
        load_error(resolver->load, rival->origin,
                   "the name '" COMMAND_NAME "' is taken by the command that follows --");
        return;
    }
    struct effective_settings effective = {.outer = top};
    effective.path = child_path(&effective, COMMAND_NAME);
    effective_settings_begin(&effective);
    effective_settings_read_keys(&effective);
    effective.settings.argv = options->command;
    spec_set_foreground(&effective.settings.process, options->foreground);
    effective.settings.policy.role = ROLE_LEADER;
    effective.settings.policy.start_retries = 0;
    memcpy(effective.settings.policy.success_codes, spec_default_policy.success_codes,
           sizeof spec_default_policy.success_codes);
    if (!effective.entries[KEY_DIRECTORY] || !effective.settings.process.directory)
        effective.settings.process.directory = options->command_directory;
    struct settings settings = with_derived_defaults(&effective, SPEC_SERVICE);
    add_node(resolver, &effective, SPEC_SERVICE, &settings);
    effective_settings_end(&effective);
}

static void add_top(struct resolver *resolver)
{
    const struct config_options *options = resolver->load->options;
    struct effective_settings outermost;
    effective_settings_begin_outermost(&outermost, resolver->load);
    struct effective_settings top = {.outer = &outermost,
                                     .section = &resolver->document->root,
                                     .path = options->mount ? options->mount : "/"};
    effective_settings_begin(&top);
    struct entry *daemon_user = section_find_entry(top.section, KEY_DAEMON_USER);
    if (daemon_user && !options->mount && effective_settings_read_entry(&top, daemon_user))
        resolver->load->daemon_user = top.settings.daemon.user;
    effective_settings_read_keys(&top);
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
    effective_settings_end(&top);
    effective_settings_end(&outermost);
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
    if (resolver.scales.failed)
        load_out_of_memory(load);
    spec_builder_set_scales(resolver.builder, (const void *)resolver.scales.data,
                            resolver.scales.length / sizeof(struct spec_scale));
    buffer_free(&resolver.scales);
    if (!resolver.has_pool || load->options->mount)
        source_forget_texts(load);
    spec_builder_set_sources(resolver.builder, (const void *)load->sources.data,
                             load->sources.length / sizeof(struct spec_source));
    struct error error;
    struct spec *spec = spec_builder_finish(resolver.builder, &error);
    if (!spec && load->errors == 0)
        load_error(load, (struct origin){0}, "cannot read the configuration: %s", error.message);
    needs_free(&resolver.needs);
    return spec;
}

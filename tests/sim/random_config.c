#include "random_config.h"

#include "rng.h"
#include "spec/builder.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_SCOPE_PATH = 12 };

#define WORDS(program) ((const char *const[]){program, NULL})

static const spec_words cleanups[] = {WORDS("cleanup0"), WORDS("cleanup1")};
static const spec_words disposers[] = {WORDS("dispose0"), WORDS("dispose1")};
static const spec_words stopper = WORDS("stop"), on_error_command = WORDS("alert"),
                        prober = WORDS("probe"), reloader = WORDS("reload");
static const spec_words watched = WORDS("/watched");
static const struct spec_address address = {.text = "unix:/socket", .path = "/socket", .mode = -1};

static void draw_policy(struct spec_policy *policy, enum spec_kind kind)
{
    *policy = spec_default_policy;
    policy->autostart = !one_in(7);
    policy->keep_place = one_in(6);
    policy->await_ready = !one_in(12);
    policy->role = one_in(25) ? ROLE_LEADER : one_in(2) ? ROLE_OPTIONAL : ROLE_REQUIRED;
    if (one_in(8))
        policy->role = ROLE_WANTED;
    policy->start_timeout = ONE_OF(usec_t, 2 * SECOND, 20 * SECOND);
    policy->start_retries = ONE_OF(uint32_t, 0, 1, 3);
    policy->restart = one_in(8) ? RESTART_NEVER : one_in(3) ? RESTART_ALWAYS : RESTART_ON_FAILURE;
    if (one_in(5))
        policy->restart_delay_min = policy->restart_delay_max = SECOND;
    if (one_in(5)) {
        policy->restart_limit = rng_below(3);
        policy->restart_window = 30 * SECOND;
    }
    if (one_in(8))
        policy->restart_retries = rng_below(2);
    if (one_in(12))
        policy->stop_signal = 0;
    policy->stop_target = one_in(4) ? STOP_TARGET_TREE : STOP_TARGET_MAIN;
    policy->grace = one_in(15) ? 0 : ONE_OF(usec_t, SECOND, 5 * SECOND);
    policy->overlap = kind == SPEC_SERVICE && one_in(4);
    policy->reload_signal = kind == SPEC_SERVICE && one_in(3) ? SIGUSR1 : 0;
    if (kind != SPEC_SCOPE)
        return;
    policy->order = one_in(3) ? ORDER_PARALLEL : ORDER_SEQUENTIAL;
    if (one_in(3))
        policy->strategy = one_in(2) ? STRATEGY_ONE_FOR_ALL : STRATEGY_REST_FOR_ONE;
    policy->recover = one_in(4);
    if (one_in(6))
        policy->deadline = ONE_OF(usec_t, 500 * MILLISECOND, 8 * SECOND);
}

static void draw_hooks(struct spec_hooks *hooks, enum spec_kind kind)
{
    *hooks = spec_default_hooks;
    if (one_in(3))
        hooks->cleanup = (struct spec_commands){1 + rng_below(2), cleanups};
    if (kind == SPEC_SCOPE && one_in(4))
        hooks->on_dispose = (struct spec_commands){1 + rng_below(2), disposers};
    if (kind == SPEC_SCOPE && one_in(8))
        hooks->on_error = on_error_command;
    if (kind != SPEC_SCOPE && one_in(8))
        hooks->stop_command = stopper;
    if (kind == SPEC_SERVICE && one_in(3))
        hooks->reload_command = reloader;
}

static struct spec_probe probe_of(enum spec_probe_kind kind)
{
    return (struct spec_probe){
        .kind = kind,
        .text = kind == PROBE_NONE ? NULL : "a probe",
        .delay = kind == PROBE_DELAY ? SECOND / 2 : 0,
        .argv = kind == PROBE_EXEC ? prober : NULL,
    };
}

static void draw_checks(struct spec_checks *checks)
{
    checks->ready = probe_of(ONE_OF(enum spec_probe_kind, PROBE_NONE, PROBE_NONE, PROBE_NOTIFY,
                                    PROBE_NOTIFY, PROBE_DELAY, PROBE_UNIX, PROBE_EXEC));
    checks->health =
        probe_of(one_in(7) ? ONE_OF(enum spec_probe_kind, PROBE_UNIX, PROBE_EXEC) : PROBE_NONE);
    checks->health_failures = 1 + rng_below(2);
    checks->health_timeout = SECOND;
}

static void draw_triggers(struct section *section)
{
    if (section->kind == SPEC_JOB && one_in(4))
        section->triggers.every = 7 * SECOND;
    if (section->kind != SPEC_SCOPE && one_in(6))
        section->triggers.watch = watched;
    if (section->kind == SPEC_SERVICE && one_in(section->policy.autostart ? 8 : 3)) {
        section->triggers.listen_count = 1;
        section->triggers.listen = &address;
    }
}

static void draw_section(struct section *section, enum spec_kind kind)
{
    section->kind = kind;
    section->checks = spec_default_checks;
    section->triggers = spec_default_triggers;
    section->process = spec_default_process;
    draw_policy(&section->policy, kind);
    draw_hooks(&section->hooks, kind);
    if (kind == SPEC_SERVICE)
        draw_checks(&section->checks);
    draw_triggers(section);
}

static size_t pick_scope(const struct random_config *config)
{
    size_t index = rng_below((uint32_t)config->count);
    const struct section *sections = config->sections;
    while (index && (sections[index].kind != SPEC_SCOPE ||
                     strlen(sections[index].path) > LONGEST_SCOPE_PATH))
        index--;
    return index;
}

static struct section *add_section(struct random_config *config, size_t parent, enum spec_kind kind)
{
    struct section *section = &config->sections[config->count];
    char above[PATH_SIZE];
    memcpy(above, config->sections[parent].path, sizeof above);
    bool in_root = strcmp(above, "/") == 0;
    *section = (struct section){.parent = parent, .is_instance = kind == SPEC_SERVICE && one_in(2)};
    snprintf(section->path, sizeof section->path, "%.60s%s%c", in_root ? "" : above,
             in_root ? "" : "/", (int)('a' + config->count++));
    draw_section(section, kind);
    return section;
}

static void add_any_section(struct random_config *config)
{
    if (config->count >= MOST_SECTIONS)
        return;
    enum spec_kind kind = one_in(4) ? SPEC_SCOPE : one_in(5) ? SPEC_JOB : SPEC_SERVICE;
    add_section(config, pick_scope(config), kind);
}

static void draw_needs(struct random_config *config, struct section *section)
{
    for (size_t i = 0; i < COUNT_OF(section->needs); i++)
        section->needs[i] = one_in(5) ? rng_below((uint32_t)config->count) : 0;
}

static void make_command(struct section *section, enum spec_foreground whose)
{
    section->hooks = spec_default_hooks;
    section->checks = spec_default_checks;
    section->triggers = spec_default_triggers;
    spec_set_foreground(&section->process, whose);
    section->policy.overlap = false;
    section->policy.autostart = true;
    section->policy.role = ROLE_LEADER;
    section->policy.restart = RESTART_NEVER;
    section->policy.start_retries = 0;
}

static void draw_tree(struct random_config *config, const char *top, uint32_t most_members)
{
    *config->sections = (struct section){0};
    config->count = 1;
    snprintf(config->sections->path, PATH_SIZE, "%s", top);
    draw_section(config->sections, SPEC_SCOPE);
    for (uint32_t left = 1 + rng_below(most_members); left; left--)
        add_any_section(config);
    for (size_t i = 1; i < config->count; i++)
        draw_needs(config, &config->sections[i]);
}

void random_config_generate(struct random_config *config)
{
    draw_tree(config, "/", 12);
    if (one_in(20))
        make_command(add_section(config, 0, SPEC_SERVICE), FOREGROUND_DAEMON);
}

void random_config_generate_transient(struct random_config *config, const char *path)
{
    draw_tree(config, path, 3);
    if (one_in(2)) {
        make_command(add_section(config, 0, SPEC_SERVICE), FOREGROUND_CLIENT);
        return;
    }
    config->count = 1;
    draw_section(config->sections, SPEC_JOB);
    make_command(config->sections, FOREGROUND_CLIENT);
}

static void edit_section(struct random_config *config, struct section *section)
{
    switch (rng_below(7)) {
    case 0:
        section->removed = !section->removed;
        break;
    case 1:
        draw_needs(config, section);
        break;
    case 2:
        draw_policy(&section->policy, section->kind);
        break;
    case 3:
        if (section->kind != SPEC_SCOPE) {
            struct spec_hooks hooks = section->hooks; /* the checker counts on these */
            draw_section(section, one_in(4) ? SPEC_JOB : SPEC_SERVICE);
            section->hooks = hooks;
        }
        break;
    default:
        section->version++;
        break;
    }
}

void random_config_edit(struct random_config *config)
{
    for (uint32_t left = 1 + rng_below(4); left; left--) {
        struct section *section = &config->sections[rng_below((uint32_t)config->count)];
        if (one_in(4))
            add_any_section(config);
        else if (section == config->sections)
            draw_policy(&section->policy, SPEC_SCOPE);
        else if (section->process.foreground == FOREGROUND_NONE)
            edit_section(config, section);
    }
}

static bool is_present(const struct random_config *config, size_t index)
{
    for (; index; index = config->sections[index].parent)
        if (config->sections[index].removed)
            return false;
    return true;
}

static void add_node(struct spec_builder *builder, const struct random_config *config,
                     const struct section *section)
{
    char program[16];
    snprintf(program, sizeof program, "v%u", section->version);
    spec_builder_add(
        builder, &(struct spec_node){.path = section->path,
                                     .kind = section->kind,
                                     .instance = section->is_instance,
                                     .argv = section->kind == SPEC_SCOPE ? NULL : WORDS(program),
                                     .process = &section->process,
                                     .policy = &section->policy,
                                     .hooks = &section->hooks,
                                     .checks = &section->checks,
                                     .triggers = &section->triggers});
    for (size_t i = 0; i < COUNT_OF(section->needs); i++) {
        const struct section *need = &config->sections[section->needs[i]];
        if (section->needs[i] && is_present(config, section->needs[i]) &&
            need->process.foreground == FOREGROUND_NONE)
            spec_builder_need(builder, section->path, need->path, NULL, 0);
    }
}

static struct spec *try_to_build(const struct random_config *config, struct error *error)
{
    struct spec_builder *builder = spec_builder_new();
    const struct section *command = NULL;
    for (size_t i = 0; i < config->count; i++) {
        if (config->sections[i].process.foreground != FOREGROUND_NONE)
            command = &config->sections[i];
        else if (is_present(config, i))
            add_node(builder, config, &config->sections[i]);
    }
    if (command)
        add_node(builder, config, command);
    return spec_builder_finish(builder, error);
}

static bool drop_a_need(struct random_config *config)
{
    size_t first = rng_below((uint32_t)config->count);
    for (size_t i = 0; i < config->count * 2; i++) {
        size_t *need = &config->sections[(first + i / 2) % config->count].needs[i % 2];
        if (*need) {
            *need = 0;
            return true;
        }
    }
    return false;
}

struct spec *random_config_build(struct random_config *config)
{
    struct error error;
    struct spec *spec;
    while (!(spec = try_to_build(config, &error))) {
        if (!drop_a_need(config)) {
            fprintf(stderr, "cannot build a tree: %s\n", error.message);
            abort();
        }
    }
    return spec;
}

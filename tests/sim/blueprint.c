#include "blueprint.h"

#include "chance.h"
#include "spec/builder.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_SCOPE_PATH = 12 };

#define WORDS(program) ((const char *const[]){program, NULL})

static const spec_words cleanups[] = {WORDS("cleanup0"), WORDS("cleanup1")};
static const spec_words disposers[] = {WORDS("dispose0"), WORDS("dispose1")};
static const spec_words stopper = WORDS("stop"), alerter = WORDS("alert"), prober = WORDS("probe");
static const spec_words watched = WORDS("/watched");
static const struct spec_address address = {.text = "unix:/socket", .path = "/socket", .mode = -1};

static void draw_policy(struct spec_policy *policy, enum spec_kind kind)
{
    *policy = spec_default_policy;
    policy->autostart = !one_in(7);
    policy->keep_place = one_in(6);
    policy->await_ready = !one_in(12);
    policy->role = one_in(25) ? ROLE_LEADER : one_in(2) ? ROLE_OPTIONAL : ROLE_REQUIRED;
    policy->start_timeout = ONE_OF(usec_t, 2 * SECOND, 20 * SECOND);
    policy->start_retries = ONE_OF(uint32_t, 0, 1, 3);
    policy->restart = one_in(8) ? RESTART_NEVER : one_in(3) ? RESTART_ALWAYS : RESTART_ON_FAILURE;
    if (one_in(5))
        policy->restart_delay_min = policy->restart_delay_max = SECOND;
    if (one_in(5)) {
        policy->restart_limit = chance_below(3);
        policy->restart_window = 30 * SECOND;
    }
    if (one_in(8))
        policy->restart_retries = chance_below(2);
    if (one_in(12))
        policy->stop_signal = 0;
    policy->stop_target = one_in(4) ? STOP_TARGET_TREE : STOP_TARGET_MAIN;
    policy->grace = one_in(15) ? 0 : ONE_OF(usec_t, SECOND, 5 * SECOND);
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
        hooks->cleanup = (struct spec_commands){1 + chance_below(2), cleanups};
    if (kind == SPEC_SCOPE && one_in(4))
        hooks->on_dispose = (struct spec_commands){1 + chance_below(2), disposers};
    if (kind == SPEC_SCOPE && one_in(8))
        hooks->on_error = alerter;
    if (kind != SPEC_SCOPE && one_in(8))
        hooks->stop_command = stopper;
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
    checks->health_failures = 1 + chance_below(2);
    checks->health_timeout = SECOND;
}

static void draw_triggers(struct part *part)
{
    if (part->kind == SPEC_JOB && one_in(4))
        part->triggers.every = 7 * SECOND;
    if (part->kind != SPEC_SCOPE && one_in(6))
        part->triggers.watch = watched;
    if (part->kind == SPEC_SERVICE && one_in(part->policy.autostart ? 8 : 3)) {
        part->triggers.listen_count = 1;
        part->triggers.listen = &address;
    }
}

static void draw_part(struct part *part, enum spec_kind kind)
{
    part->kind = kind;
    part->checks = spec_default_checks;
    part->triggers = spec_default_triggers;
    part->process = spec_default_process;
    draw_policy(&part->policy, kind);
    draw_hooks(&part->hooks, kind);
    if (kind == SPEC_SERVICE)
        draw_checks(&part->checks);
    draw_triggers(part);
}

static size_t pick_scope(const struct blueprint *blueprint)
{
    size_t index = chance_below((uint32_t)blueprint->count);
    const struct part *parts = blueprint->parts;
    while (index &&
           (parts[index].kind != SPEC_SCOPE || strlen(parts[index].path) > LONGEST_SCOPE_PATH))
        index--;
    return index;
}

static struct part *add_part(struct blueprint *blueprint, size_t parent, enum spec_kind kind)
{
    struct part *part = &blueprint->parts[blueprint->count];
    char above[PATH_SIZE];
    memcpy(above, blueprint->parts[parent].path, sizeof above);
    bool in_root = strcmp(above, "/") == 0;
    *part = (struct part){.parent = parent};
    snprintf(part->path, sizeof part->path, "%.60s%s%c", in_root ? "" : above, in_root ? "" : "/",
             (int)('a' + blueprint->count++));
    draw_part(part, kind);
    return part;
}

static void add_any_part(struct blueprint *blueprint)
{
    if (blueprint->count < MOST_PARTS)
        add_part(blueprint, pick_scope(blueprint),
                 one_in(4)   ? SPEC_SCOPE
                 : one_in(5) ? SPEC_JOB
                             : SPEC_SERVICE);
}

static void draw_needs(struct blueprint *blueprint, struct part *part)
{
    for (size_t i = 0; i < COUNT_OF(part->needs); i++)
        part->needs[i] = one_in(5) ? chance_below((uint32_t)blueprint->count) : 0;
}

static void make_command(struct part *part, enum spec_foreground whose)
{
    part->hooks = spec_default_hooks;
    part->checks = spec_default_checks;
    part->triggers = spec_default_triggers;
    spec_set_foreground(&part->process, whose);
    part->policy.autostart = true;
    part->policy.role = ROLE_LEADER;
    part->policy.restart = RESTART_NEVER;
    part->policy.start_retries = 0;
}

static void draw_tree(struct blueprint *blueprint, const char *top, uint32_t most_members)
{
    *blueprint->parts = (struct part){0};
    blueprint->count = 1;
    snprintf(blueprint->parts->path, PATH_SIZE, "%s", top);
    draw_part(blueprint->parts, SPEC_SCOPE);
    for (uint32_t left = 1 + chance_below(most_members); left; left--)
        add_any_part(blueprint);
    for (size_t i = 1; i < blueprint->count; i++)
        draw_needs(blueprint, &blueprint->parts[i]);
}

void blueprint_draw(struct blueprint *blueprint)
{
    draw_tree(blueprint, "/", 12);
    if (one_in(20))
        make_command(add_part(blueprint, 0, SPEC_SERVICE), FOREGROUND_DAEMON);
}

void blueprint_draw_guest(struct blueprint *blueprint, const char *path)
{
    draw_tree(blueprint, path, 3);
    if (one_in(2)) {
        make_command(add_part(blueprint, 0, SPEC_SERVICE), FOREGROUND_CLIENT);
        return;
    }
    blueprint->count = 1;
    draw_part(blueprint->parts, SPEC_JOB);
    make_command(blueprint->parts, FOREGROUND_CLIENT);
}

static void edit_part(struct blueprint *blueprint, struct part *part)
{
    switch (chance_below(7)) {
    case 0:
        part->removed = !part->removed;
        break;
    case 1:
        draw_needs(blueprint, part);
        break;
    case 2:
        draw_policy(&part->policy, part->kind);
        break;
    case 3:
        if (part->kind != SPEC_SCOPE) {
            struct spec_hooks hooks = part->hooks; /* the checker counts on these */
            draw_part(part, one_in(4) ? SPEC_JOB : SPEC_SERVICE);
            part->hooks = hooks;
        }
        break;
    default:
        part->version++;
        break;
    }
}

void blueprint_edit(struct blueprint *blueprint)
{
    for (uint32_t left = 1 + chance_below(4); left; left--) {
        struct part *part = &blueprint->parts[chance_below((uint32_t)blueprint->count)];
        if (one_in(4))
            add_any_part(blueprint);
        else if (part == blueprint->parts)
            draw_policy(&part->policy, SPEC_SCOPE);
        else if (part->process.foreground == FOREGROUND_NONE)
            edit_part(blueprint, part);
    }
}

static bool is_present(const struct blueprint *blueprint, size_t index)
{
    for (; index; index = blueprint->parts[index].parent)
        if (blueprint->parts[index].removed)
            return false;
    return true;
}

static void add_node(struct spec_builder *builder, const struct blueprint *blueprint,
                     const struct part *part)
{
    char program[16];
    snprintf(program, sizeof program, "v%u", part->version);
    spec_builder_add(builder,
                     &(struct spec_node){.path = part->path,
                                         .kind = part->kind,
                                         .argv = part->kind == SPEC_SCOPE ? NULL : WORDS(program),
                                         .process = &part->process,
                                         .policy = &part->policy,
                                         .hooks = &part->hooks,
                                         .checks = &part->checks,
                                         .triggers = &part->triggers});
    for (size_t i = 0; i < COUNT_OF(part->needs); i++) {
        const struct part *need = &blueprint->parts[part->needs[i]];
        if (part->needs[i] && is_present(blueprint, part->needs[i]) &&
            need->process.foreground == FOREGROUND_NONE)
            spec_builder_need(builder, part->path, need->path, NULL, 0);
    }
}

static struct spec *try_to_build(const struct blueprint *blueprint, struct error *error)
{
    struct spec_builder *builder = spec_builder_new();
    const struct part *command = NULL;
    for (size_t i = 0; i < blueprint->count; i++) {
        if (blueprint->parts[i].process.foreground != FOREGROUND_NONE)
            command = &blueprint->parts[i];
        else if (is_present(blueprint, i))
            add_node(builder, blueprint, &blueprint->parts[i]);
    }
    if (command)
        add_node(builder, blueprint, command);
    return spec_builder_finish(builder, error);
}

static bool drop_a_need(struct blueprint *blueprint)
{
    size_t first = chance_below((uint32_t)blueprint->count);
    for (size_t i = 0; i < blueprint->count * 2; i++) {
        size_t *need = &blueprint->parts[(first + i / 2) % blueprint->count].needs[i % 2];
        if (*need) {
            *need = 0;
            return true;
        }
    }
    return false;
}

struct spec *blueprint_build(struct blueprint *blueprint)
{
    struct error error;
    struct spec *spec;
    while (!(spec = try_to_build(blueprint, &error))) {
        if (!drop_a_need(blueprint)) {
            fprintf(stderr, "cannot build a tree: %s\n", error.message);
            abort();
        }
    }
    return spec;
}

#include "config/keys.h"

#include "base/suggest.h"
#include "config/load.h"
#include "config/value.h"

#include <string.h>

#define PARSE(id, key_name, value_type, setting, key_sections, key_flags, ...) \
    [id] = {.name = (key_name),                                                \
            .type = &(value_type),                                             \
            .offset = offsetof(struct settings, setting),                      \
            .size = sizeof spec_defaults.setting,                              \
            .sections = (key_sections),                                        \
            .flags = (key_flags),                                              \
            __VA_ARGS__},
#define STORE(...)
#define DEFAULT(...)
const struct key keys[KEY_COUNT] = {
#include "spec/keys.def"
};

/* What other supervisors call them. These are suggested, never accepted. */
static const struct {
    const char *name;
    enum key_id key;
} foreign_names[] = {
    {"cmd", KEY_COMMAND},         {"exec", KEY_COMMAND},
    {"execstart", KEY_COMMAND},   {"cwd", KEY_DIRECTORY},
    {"workdir", KEY_DIRECTORY},   {"workingdirectory", KEY_DIRECTORY},
    {"environment", KEY_ENV},     {"numprocs", KEY_INSTANCES},
    {"replicas", KEY_INSTANCES},  {"after", KEY_NEEDS},
    {"depends_on", KEY_NEEDS},    {"requires", KEY_NEEDS},
    {"autorestart", KEY_RESTART}, {"exitcodes", KEY_SUCCESS_CODES},
    {"stopwaitsecs", KEY_GRACE},  {"stop_timeout", KEY_GRACE},
    {"stdout_logfile", KEY_LOG},  {"stderr_logfile", KEY_LOG_STDERR},
};

unsigned key_section(enum spec_kind kind, bool is_root)
{
    static const unsigned sections[] = {
        [SPEC_SCOPE] = IN_SCOPE, [SPEC_SERVICE] = IN_SERVICE, [SPEC_JOB] = IN_JOB};
    return is_root ? IN_ROOT : sections[kind];
}

const struct key *key_find(const char *name, unsigned section)
{
    const struct key *found = NULL;
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if ((*name | ' ') == *key->name && value_is_word(name, key->name)) {
            if (key->sections & section)
                return key;
            found = found ? found : key;
        }
    return found;
}

const struct key *key_suggest(const char *name, unsigned section)
{
    for (size_t i = 0; i < COUNT_OF(foreign_names); i++)
        if (value_is_word(name, foreign_names[i].name) &&
            keys[foreign_names[i].key].sections & section)
            return &keys[foreign_names[i].key];
    struct suggestion suggestion = {.typed = name};
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (key->sections & section)
            suggestion_consider(&suggestion, key->name);
    return suggestion.best ? key_find(suggestion.best, section) : NULL;
}

struct settings settings_of_node(const struct spec_node *node)
{
    struct spec_address local = {.mode = -1};
    for (size_t i = 0; i < node->triggers->listen_count; i++)
        if (node->triggers->listen[i].path)
            local = node->triggers->listen[i];
    return (struct settings){.argv = node->argv,
                             .listen_stdin = node->process->input == INPUT_SOCKET,
                             .supervisor_env = node->process->supervisor_variables,
                             .listen_mode = local.mode,
                             .listen_owner = local.owner,
                             .process = *node->process,
                             .log = *node->log,
                             .policy = *node->policy,
                             .hooks = *node->hooks,
                             .checks = *node->checks,
                             .triggers = *node->triggers,
                             .daemon = spec_default_daemon};
}

void settings_keep_inherited(struct settings *settings)
{
    settings->triggers.listen_count = 0; /* the key covers only the pointer */
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (!(key->flags & KEY_INHERITED))
            memcpy((char *)settings + key->offset, (const char *)&spec_defaults + key->offset,
                   key->size);
}

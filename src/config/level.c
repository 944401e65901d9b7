#include "config/level.h"

#include "base/text.h"
#include "config/dotenv.h"
#include "config/source.h"
#include "config/trust.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

struct dotenv_file {
    const char *path;
    struct entry *entries;
    const struct taint *taint;
    bool is_absent;
};

static const char *instance_text(struct level *level)
{
    return level->instance ? arena_printf(&level->arena, "%u", level->instance) : NULL;
}

static const char *find_variable(struct variables *variables, const char *name, size_t length)
{
    struct level *level = CONTAINER_OF(variables, struct level, variables);
    if (text_is("SCOPED_PID", name, length))
        return level->knows_pid ? SPEC_PID_PLACEHOLDER : NULL;
    bool is_path = text_is("SCOPED_PATH", name, length);
    bool is_socket = text_is("SCOPED_SOCKET", name, length);
    if (is_path || is_socket || text_is("SCOPED_INSTANCE", name, length)) {
        level->asked_identity = true;
        return is_path ? level->path : is_socket ? level->socket : instance_text(level);
    }
    const char *value = environment_find(&level->environment, name, length);
    value = value ? value : load_getenv(level->load, name, length);
    level->taint = trust_join(&level->arena, level->taint,
                              environment_taint(&level->environment, name, length));
    if (!value || !*value)
        return value;
    level->used_variable = true;
    return level->masks_variables ? arena_printf(&level->arena, "${%.*s}", (int)length, name)
                                  : value;
}

/* Stops a small file from making a vast tree. */
static bool may_go_on(struct level *level, struct origin origin)
{
    struct load *load = level->load;
    size_t held = 0;
    for (const struct level *each = level; each; each = each->outer)
        held += each->arena.total;
    if (level->arena.failed)
        return load_out_of_memory(load);
    if (held > LIMIT_TEXT_BYTES * 2 || load->work_bytes > LIMIT_WORK_BYTES)
        return load_abandon(load, origin, "the settings expand past the limit of a tree's size");
    return !load_is_abandoned(load);
}

static bool begin_reading(struct level *level, const struct entry *entry, struct reading *reading)
{
    reading->key = entry->key;
    reading->origin = entry->origin;
    reading->load = level->load;
    reading->arena = &level->arena;
    reading->variables = &level->variables;
    reading->error.message[0] = '\0';
    level->variables.missed = level->asked_identity = level->used_variable = false;
    level->taint = NULL;
    level->knows_pid = entry->key->flags & KEY_KNOWS_PID;
    level->load->work_bytes += strlen(entry->value) + sizeof *entry;
    return !entry->faulty && may_go_on(level, entry->origin);
}

/* Whether the entry just read may come out otherwise for the members. */
static bool is_personal(const struct level *level)
{
    return level->variables.missed || level->asked_identity;
}

/* Limits add up where they stand, and are not read again by members. */
static bool refuse(struct level *level, struct entry *entry, const struct reading *reading)
{
    if (level->lenient && is_personal(level) && entry->key->flags & KEY_INHERITED &&
        entry->key != &keys[KEY_RLIMIT])
        return false;
    entry->faulty = true;
    return may_go_on(level, entry->origin) && load_error(reading->load, entry->origin, "%s: %s",
                                                         entry->key->name, reading->error.message);
}

/* Whether two errors begin or end in the same words. */
static bool are_alike(const char *a, const char *b)
{
    enum { COMPARED = 12 };
    size_t a_length = strlen(a), b_length = strlen(b);
    return a_length >= COMPARED && b_length >= COMPARED &&
           (strncmp(a, b, COMPARED) == 0 ||
            strcmp(a + a_length - COMPARED, b + b_length - COMPARED) == 0);
}

/* An error quotes the value, which may be secret. So the entry is read again with ${NAME} for each
 * variable, and that reading's words are used if it fails for the same reason. */
static void mask_error(struct level *level, const struct entry *entry, struct reading *reading)
{
    struct reading masked = *reading;
    struct settings unused = settings_default();
    masked.variables = &level->variables;
    level->masks_variables = true;
    bool fails = !value_read(&masked, entry->value, &unused);
    level->masks_variables = false;
    if (fails && are_alike(masked.error.message, reading->error.message))
        reading->error = masked.error;
    else
        error_set(&reading->error,
                  "'%.100s' expands to a value that this key does not take; put the value in the "
                  "variable's place to learn why",
                  entry->value);
}

bool level_read_entry(struct level *level, struct entry *entry)
{
    struct reading reading;
    level->entries[entry->key - keys] = entry;
    if (!begin_reading(level, entry, &reading))
        return false;
    bool good = value_read(&reading, entry->value, &level->settings);
    if (!trust_check_entry(level, entry))
        return false;
    if (!good && level->used_variable && !level->variables.missed)
        mask_error(level, entry, &reading);
    return good || refuse(level, entry, &reading);
}

const char *level_expand(struct level *level, struct entry *entry)
{
    struct reading reading;
    if (!begin_reading(level, entry, &reading))
        return NULL;
    const char *text = expand_value(entry->value, reading.variables, reading.arena, &reading.error);
    if (!text)
        refuse(level, entry, &reading);
    return text && trust_check_entry(level, entry) ? text : NULL;
}

/* Each file is read once, however many members name it. */
static const struct dotenv_file *open_dotenv(struct load *load, const char *path,
                                             struct origin from)
{
    struct dotenv_file *file = table_find_named(&load->dotenv_files, path, strlen(path));
    if (file)
        return file;
    file = arena_alloc(&load->arena, 1, sizeof *file);
    if (!file || !(file->path = arena_strdup(&load->arena, path)) ||
        !table_add_named(&load->dotenv_files, file)) {
        load_out_of_memory(load);
        return NULL;
    }
    const struct source *source = NULL;
    if (load->options->purpose == CONFIG_TO_DESCRIBE && access(path, R_OK) != 0)
        load_warn(load, from, "%s is left out: %s", path, strerror(errno));
    else
        source = source_read_variables(load, path, from);
    file->entries = source ? dotenv_read(load, source) : NULL;
    file->taint = source ? trust_taint_of(load, source) : NULL;
    file->is_absent = !source;
    return file;
}

static void read_assignment(struct level *level, struct entry *entry, const struct taint *taint)
{
    struct reading reading;
    if (!begin_reading(level, entry, &reading))
        return;
    const char *assignment = environment_read(&reading, entry->value);
    if (assignment)
        environment_set(&level->environment, assignment,
                        trust_join(&level->arena, taint, level->taint), &level->arena);
    else
        refuse(level, entry, &reading);
    level->personal_env |= is_personal(level);
}

static void read_dotenv(struct level *level, struct entry *entry)
{
    struct reading reading;
    const char *text = level_expand(level, entry);
    level->personal_env |= is_personal(level);
    if (!text || (level->lenient && is_personal(level)) || !begin_reading(level, entry, &reading))
        return;
    const char *path = value_read_path(&reading, text);
    if (!path) {
        refuse(level, entry, &reading);
        return;
    }
    const struct dotenv_file *file = open_dotenv(level->load, path, entry->origin);
    level->variables.incomplete |= file && file->is_absent;
    for (entry = file ? file->entries : NULL; entry; entry = entry->next)
        read_assignment(level, entry, file->taint);
}

/* Reads into `level` the variables of `from`, after those above it that cannot be shared. */
static void read_environment(struct level *level, const struct level *from)
{
    if (from->outer->personal_env)
        read_environment(level, from->outer);
    else
        level->environment.outer = &from->outer->environment;
    if (!from->section || from->role == LEVEL_INSTANCE)
        return;
    for (struct entry *entry = from->section->entries; entry; entry = entry->next) {
        if (entry->key == &keys[KEY_ENV])
            read_assignment(level, entry, NULL);
        else if (entry->key == &keys[KEY_ENV_FILE])
            read_dotenv(level, entry);
    }
}

void level_begin_outermost(struct level *level, struct load *load)
{
    const struct spec_node *parent = load->options->parent;
    *level = (struct level){.load = load,
                            .socket = load->options->socket ? load->options->socket
                                                            : load->options->default_socket,
                            .settings = parent ? settings_of_node(parent) : settings_default()};
    const struct taint *taint = parent ? trust_taint_of_scope(load, parent) : NULL;
    level->settings.process.has_users_values = false;
    for (spec_words each = level->settings.process.env; each && *each; each++)
        environment_set(&level->environment, *each, taint, &level->arena);
}

static bool runs_nothing(const struct level *level)
{
    const struct section *section = level->section;
    if (!section || level->role != LEVEL_SECTION)
        return level->role == LEVEL_POOL;
    return section->children && !section_find_entry(section, KEY_CLEANUP) &&
           !section_find_entry(section, KEY_ON_DISPOSE) &&
           !section_find_entry(section, KEY_ON_ERROR);
}

void level_begin(struct level *level)
{
    const struct level *outer = level->outer;
    level->variables.find = find_variable;
    level->load = outer->load;
    level->socket = outer->socket;
    level->lenient |= runs_nothing(level);
    level->variables.incomplete = outer->variables.incomplete;
    level->has_tainted_directory = outer->has_tainted_directory;
    level->settings = outer->settings;
    settings_keep_inherited(&level->settings);
    for (size_t i = 0; i < KEY_COUNT; i++)
        level->entries[i] = keys[i].flags & KEY_INHERITED ? outer->entries[i] : NULL;

    read_environment(level, level);

    level->settings.process.env = environment_words(&level->environment);
    level->load->work_bytes += environment_bytes(&level->environment);
    may_go_on(level, level->section ? level->section->origin : (struct origin){0});
}

static bool takes(const struct level *level, const struct key *key)
{
    bool is_the_pools = key->flags & (KEY_INHERITED | KEY_OF_POOL);
    if (!key->type->read)
        return false;
    switch (level->role) {
    case LEVEL_SECTION:
        break;
    case LEVEL_POOL:
        return is_the_pools;
    case LEVEL_INSTANCE:
        return !is_the_pools || key == &keys[KEY_ROLE];
    }
    return true;
}

/* The addresses are never inherited, so they are this level's to change. */
static void apply_socket_permissions(struct settings *settings)
{
    struct spec_address *addresses = (struct spec_address *)settings->triggers.listen;
    for (size_t i = 0; i < settings->triggers.listen_count; i++) {
        if (addresses[i].path) {
            addresses[i].mode = settings->listen_mode;
            addresses[i].owner = settings->listen_owner;
        }
    }
}

void level_read_keys(struct level *level)
{
    for (struct entry *entry = level->section ? level->section->entries : NULL; entry;
         entry = entry->next) {
        level->load->work_bytes += sizeof *entry;
        if (takes(level, entry->key))
            level_read_entry(level, entry);
    }
    for (size_t i = 0; i < KEY_COUNT; i++) {
        struct entry *entry = level->entries[i];
        if (entry && entry == level->outer->entries[i] && keys[i].flags & KEY_INHERITED &&
            !(keys[i].flags & KEY_REPEATS) && strchr(entry->value, '$'))
            level_read_entry(level, entry);
    }
    apply_socket_permissions(&level->settings);
}

void level_end(struct level *level)
{
    if (level->arena.failed)
        load_out_of_memory(level->load);
    level->load->work_bytes += level->arena.total - level->arena.left;
    environment_free(&level->environment);
    arena_free(&level->arena);
}

void lone_root_begin(struct lone_root *root, struct document *document)
{
    level_begin_outermost(&root->outermost, document->load);
    root->level = (struct level){
        .outer = &root->outermost, .section = &document->root, .path = "/", .lenient = true};
    level_begin(&root->level);
}

void lone_root_end(struct lone_root *root)
{
    level_end(&root->level);
    level_end(&root->outermost);
}

#include "config/effective_settings.h"

#include "base/text.h"
#include "config/document.h"
#include "config/leases.h"
#include "config/source.h"
#include "config/trust.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

struct dotenv_file {
    const char *path;
    struct entry *entries;
    const struct taint *taint;
    bool is_absent;  /* it is needed, and could not be read */
    bool is_skipped; /* it is missing, and was optional wherever it was named so far */
};

static const char *instance_text(struct effective_settings *effective)
{
    return effective->instance ? arena_printf(&effective->arena, "%u", effective->instance) : NULL;
}

static const char *find_variable(struct variables *variables, const char *name, size_t length)
{
    struct effective_settings *effective =
        CONTAINER_OF(variables, struct effective_settings, variables);
    if (text_is("SCOPED_PID", name, length))
        return effective->knows_pid ? SPEC_PID_PLACEHOLDER : NULL;
    bool is_path = text_is("SCOPED_PATH", name, length);
    bool is_socket = text_is("SCOPED_SOCKET", name, length);
    if (is_path || is_socket || text_is("SCOPED_INSTANCE", name, length)) {
        effective->asked_identity = true;
        return is_path ? effective->path : is_socket ? effective->socket : instance_text(effective);
    }
    const char *value = environment_find(&effective->environment, name, length);
    value = value ? value : load_getenv(effective->load, name, length);
    effective->taint = trust_join(&effective->arena, effective->taint,
                                  environment_taint(&effective->environment, name, length));
    if (!value || !*value)
        return value;
    effective->used_variable = true;
    return effective->masks_variables
               ? arena_printf(&effective->arena, "${%.*s}", (int)length, name)
               : value;
}

/* Stops a small file from making a vast tree. */
static bool may_go_on(struct effective_settings *effective, struct origin origin)
{
    struct load *load = effective->load;
    size_t held = 0;
    for (const struct effective_settings *each = effective; each; each = each->outer)
        held += each->arena.total;
    if (effective->arena.failed)
        return load_out_of_memory(load);
    if (held > LIMIT_TEXT_BYTES * 2 || load->work_bytes > LIMIT_WORK_BYTES)
        return load_abandon(load, origin, "the settings expand past the limit of a tree's size");
    return !load_is_abandoned(load);
}

static bool begin_reading(struct effective_settings *effective, const struct entry *entry,
                          struct reading *reading)
{
    reading->key = entry->key;
    reading->origin = entry->origin;
    reading->load = effective->load;
    reading->arena = &effective->arena;
    reading->variables = &effective->variables;
    reading->error.message[0] = '\0';
    effective->variables.missed = effective->asked_identity = effective->used_variable = false;
    effective->taint = NULL;
    effective->knows_pid = entry->key->flags & KEY_KNOWS_PID;
    effective->load->work_bytes += strlen(entry->value) + sizeof *entry;
    return !entry->faulty && may_go_on(effective, entry->origin);
}

/* Whether the entry just read may come out otherwise for the members. */
static bool varies_by_member(const struct effective_settings *effective)
{
    return effective->variables.missed || effective->asked_identity;
}

/* Reports a bad entry, unless each member will expand it again. None does that for `rlimit`. */
static bool refuse(struct effective_settings *effective, struct entry *entry,
                   const struct reading *reading)
{
    if (effective->lenient && varies_by_member(effective) && entry->key->flags & KEY_INHERITED &&
        entry->key != &keys[KEY_RLIMIT])
        return false;
    entry->faulty = true;
    /* A Procfile's own `env` entries are never wrong. */
    if (entry->key == &keys[KEY_ENV] && reading->load->skips_bad_variables) {
        dotenv_refuse(reading->load, entry->origin, reading->error.message);
        return false;
    }
    return may_go_on(effective, entry->origin) &&
           load_error(reading->load, entry->origin, "%s: %s", entry->key->name,
                      reading->error.message);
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
static void mask_error(struct effective_settings *effective, const struct entry *entry,
                       struct reading *reading)
{
    struct reading masked = *reading;
    struct settings unused = spec_defaults;
    masked.variables = &effective->variables;
    effective->masks_variables = true;
    bool fails = !value_read(&masked, entry->value, &unused);
    effective->masks_variables = false;
    if (fails && are_alike(masked.error.message, reading->error.message))
        reading->error = masked.error;
    else
        error_set(&reading->error,
                  "'%.100s' expands to a value that this key does not take; put the value in the "
                  "variable's place to learn why",
                  entry->value);
}

bool effective_settings_read_entry(struct effective_settings *effective, struct entry *entry)
{
    struct reading reading;
    effective->entries[entry->key - keys] = entry;
    if (!begin_reading(effective, entry, &reading))
        return false;
    bool good = value_read(&reading, entry->value, &effective->settings);
    if (!trust_check_entry(effective, entry))
        return false;
    if (!good && effective->used_variable && !effective->variables.missed)
        mask_error(effective, entry, &reading);
    return good || refuse(effective, entry, &reading);
}

const char *effective_settings_expand(struct effective_settings *effective, struct entry *entry)
{
    struct reading reading;
    if (!begin_reading(effective, entry, &reading))
        return NULL;
    const char *text = expand_value(entry->value, reading.variables, reading.arena, &reading.error);
    if (!text)
        refuse(effective, entry, &reading);
    return text && trust_check_entry(effective, entry) ? text : NULL;
}

/* Each file is read once, however many members name it. */
static const struct dotenv_file *open_dotenv(struct load *load, const char *path, bool is_optional,
                                             struct origin from)
{
    struct dotenv_file *file = table_find_named(&load->dotenv_files, path, strlen(path));
    if (file && (is_optional || !file->is_skipped))
        return file;
    if (!file && (!(file = arena_alloc(&load->arena, 1, sizeof *file)) ||
                  !(file->path = arena_strdup(&load->arena, path)) ||
                  !table_add_named(&load->dotenv_files, file))) {
        load_out_of_memory(load);
        return NULL;
    }
    if ((file->is_skipped = is_optional && source_is_missing(load, file->path)))
        return file;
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

/* $NAME without braces stays as it is, since passwords have such text. */
static void warn_of_bare_references(const struct effective_settings *effective,
                                    const struct entry *entry)
{
    const char *text = entry->value, *equals = strchr(text, '=');
    if (!equals || *text == '\'' || equals[1 + strspn(equals + 1, BLANKS)] == '\'')
        return;
    for (const char *at = equals; (at = strchr(at + 1, '$'));) {
        size_t length = at[-1] == '\\' || at[-1] == '$' ? 0 : expand_name_length(at + 1);
        if (length > 0 && (environment_find(&effective->environment, at + 1, length) ||
                           load_getenv(effective->load, at + 1, length)))
            load_warn(effective->load, entry->origin,
                      "$%.*s stays as it is; write ${%.*s} for its value, or put the text in "
                      "single quotes",
                      (int)length, at + 1, (int)length, at + 1);
    }
}

static void read_assignment(struct effective_settings *effective, struct entry *entry,
                            const struct taint *taint)
{
    struct reading reading;
    if (!begin_reading(effective, entry, &reading))
        return;
    const char *assignment = environment_read(&reading, entry->value);
    warn_of_bare_references(effective, entry);
    if (assignment)
        environment_set(&effective->environment, assignment,
                        trust_join(&effective->arena, taint, effective->taint), &effective->arena);
    else
        refuse(effective, entry, &reading);
    effective->env_varies |= varies_by_member(effective);
}

static void read_dotenv(struct effective_settings *effective, struct entry *entry)
{
    struct reading reading;
    const char *text = effective_settings_expand(effective, entry);
    effective->env_varies |= varies_by_member(effective);
    if (!text || (effective->lenient && varies_by_member(effective)) ||
        !begin_reading(effective, entry, &reading))
        return;
    const char *path = value_read_path(&reading, text);
    if (!path) {
        refuse(effective, entry, &reading);
        return;
    }
    const struct dotenv_file *file = open_dotenv(
        effective->load, path, entry->key == &keys[KEY_ENV_FILE_OPTIONAL], entry->origin);
    effective->variables.incomplete |= file && file->is_absent;
    for (entry = file ? file->entries : NULL; entry; entry = entry->next)
        read_assignment(effective, entry, file->taint);
}

/* Each instance of a pool has its own. One that uses no variable is read first, so that every `env`
 * can use it; any other is read in its place. */
static void read_leases_first(struct effective_settings *effective,
                              const struct effective_settings *from,
                              const struct effective_settings *owner)
{
    for (struct entry *entry = from->section->entries; entry; entry = entry->next) {
        if (!leases_have_key(entry->key) || effective != owner)
            continue;
        if (effective->share == TAKES_POOL_KEYS)
            effective->env_varies = true;
        else if (!strchr(entry->value, '$'))
            leases_read(effective, entry);
    }
    leases_export(effective, &owner->settings.process);
}

/* Reads the variables of `from`, after those of any scope above whose `env` varies by member. */
static void read_environment(struct effective_settings *effective,
                             const struct effective_settings *from)
{
    if (from->outer->env_varies)
        read_environment(effective, from->outer);
    else
        effective->environment.outer = &from->outer->environment;
    if (!from->section || from->share == TAKES_INSTANCE_KEYS)
        return;
    const struct effective_settings *owner = from->share == TAKES_POOL_KEYS ? effective : from;
    bool reads_leases = effective == owner && effective->share != TAKES_POOL_KEYS;
    read_leases_first(effective, from, owner);
    for (struct entry *entry = from->section->entries; entry; entry = entry->next) {
        if (entry->key == &keys[KEY_ENV])
            read_assignment(effective, entry, NULL);
        else if (reads_leases && leases_have_key(entry->key) && strchr(entry->value, '$'))
            leases_read(effective, entry);
        else if (entry->key == &keys[KEY_ENV_FILE] || entry->key == &keys[KEY_ENV_FILE_OPTIONAL])
            read_dotenv(effective, entry);
        leases_export(effective, &owner->settings.process); /* no `env` replaces one */
    }
}

void effective_settings_begin_outermost(struct effective_settings *effective, struct load *load)
{
    const struct spec_node *parent = load->options->parent;
    *effective = (struct effective_settings){
        .load = load,
        .socket = load->options->socket ? load->options->socket : load->options->default_socket,
        .settings = parent ? settings_of_node(parent) : spec_defaults};
    const struct taint *taint = parent ? trust_taint_of_scope(load, parent) : NULL;
    effective->settings.process.has_users_values = false;
    for (spec_words each = effective->settings.process.env; each && *each; each++)
        environment_set(&effective->environment, *each, taint, &effective->arena);
}

static bool runs_nothing(const struct effective_settings *effective)
{
    const struct section *section = effective->section;
    if (!section || effective->share != TAKES_ALL_KEYS)
        return effective->share == TAKES_POOL_KEYS;
    return section->children && !section_find_entry(section, KEY_CLEANUP) &&
           !section_find_entry(section, KEY_ON_DISPOSE) &&
           !section_find_entry(section, KEY_ON_ERROR);
}

void effective_settings_begin(struct effective_settings *effective)
{
    const struct effective_settings *outer = effective->outer;
    effective->variables.find = find_variable;
    effective->load = outer->load;
    effective->socket = outer->socket;
    effective->lenient |= runs_nothing(effective);
    effective->variables.incomplete = outer->variables.incomplete;
    effective->has_tainted_directory = outer->has_tainted_directory;
    effective->settings = outer->settings;
    settings_keep_inherited(&effective->settings);
    for (size_t i = 0; i < KEY_COUNT; i++)
        effective->entries[i] = keys[i].flags & KEY_INHERITED ? outer->entries[i] : NULL;

    read_environment(effective, effective);

    effective->settings.process.env = environment_words(&effective->environment);
    effective->load->work_bytes += environment_bytes(&effective->environment);
    may_go_on(effective, effective->section ? effective->section->origin : (struct origin){0});
}

static bool takes(const struct effective_settings *effective, const struct key *key)
{
    bool is_the_pools = key->flags & (KEY_INHERITED | KEY_OF_POOL);
    if (!key->type->read || leases_have_key(key))
        return false;
    switch (effective->share) {
    case TAKES_ALL_KEYS:
        break;
    case TAKES_POOL_KEYS:
        return is_the_pools;
    case TAKES_INSTANCE_KEYS:
        return !is_the_pools || key == &keys[KEY_ROLE];
    }
    return true;
}

/* The addresses are never inherited, so changing them affects no other member. */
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

void effective_settings_read_keys(struct effective_settings *effective)
{
    for (struct entry *entry = effective->section ? effective->section->entries : NULL; entry;
         entry = entry->next) {
        effective->load->work_bytes += sizeof *entry;
        if (takes(effective, entry->key))
            effective_settings_read_entry(effective, entry);
    }
    for (size_t i = 0; i < KEY_COUNT; i++) {
        struct entry *entry = effective->entries[i];
        if (entry && entry == effective->outer->entries[i] && keys[i].flags & KEY_INHERITED &&
            !(keys[i].flags & KEY_REPEATS) && strchr(entry->value, '$'))
            effective_settings_read_entry(effective, entry);
    }
    apply_socket_permissions(&effective->settings);
}

void effective_settings_end(struct effective_settings *effective)
{
    if (effective->arena.failed)
        load_out_of_memory(effective->load);
    effective->load->work_bytes += effective->arena.total - effective->arena.left;
    environment_free(&effective->environment);
    arena_free(&effective->arena);
}

void lone_root_begin(struct lone_root *root, struct document *document)
{
    effective_settings_begin_outermost(&root->outermost, document->load);
    root->effective = (struct effective_settings){
        .outer = &root->outermost, .section = &document->root, .path = "/", .lenient = true};
    effective_settings_begin(&root->effective);
}

void lone_root_end(struct lone_root *root)
{
    effective_settings_end(&root->effective);
    effective_settings_end(&root->outermost);
}

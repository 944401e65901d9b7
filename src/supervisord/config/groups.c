#include "supervisord/config/sections.h"

#include "base/text.h"
#include "config/encoding.h"

#include <stdlib.h>
#include <string.h>

struct group {
    const char *name;
    struct origin origin;
    int64_t priority;
    size_t first, count; /* among the instances */
};

struct grouping {
    struct translation *translation;
    struct buffer groups;    /* of struct group */
    struct buffer instances; /* of struct instance * */
    struct buffer configs;   /* of struct group_config, for those that are written */
};

static size_t count_instances(const struct grouping *grouping)
{
    return grouping->instances.length / sizeof(struct instance *);
}

static bool begin_group(struct grouping *grouping, struct reader *reader, int64_t default_priority,
                        struct group *group)
{
    reader->stanza->used = true;
    *group = (struct group){.name = program_name_of(grouping->translation, reader->stanza),
                            .origin = reader->stanza->origin,
                            .priority = default_priority,
                            .first = count_instances(grouping)};
    reader->program_name = reader->group_name = group->name;
    if (group->name)
        reader_integer(reader, "priority", &group->priority);
    return group->name != NULL;
}

static void end_group(struct grouping *grouping, struct group *group)
{
    group->count = count_instances(grouping) - group->first;
    if (group->count)
        buffer_add(&grouping->groups, group, sizeof *group);
}

static void add_member(struct grouping *grouping, const struct group *group, struct slice name,
                       struct origin origin)
{
    struct translation *translation = grouping->translation;
    struct stanza *plain = python_ini_find(&translation->ini, "program:", name);
    struct stanza *fastcgi = python_ini_find(&translation->ini, "fcgi-program:", name);
    int length = (int)slice_length(name);
    if (!plain == !fastcgi) {
        load_error(translation->load, origin,
                   plain ? "programs: \"%.*s\" is both a [program] and an [fcgi-program]"
                         : "programs: there is no [program:%.*s]",
                   length, name.start);
        return;
    }
    program_translate(translation, plain ? plain : fastcgi, plain ? PROGRAM_PLAIN : PROGRAM_FASTCGI,
                      group->name, &grouping->instances);
}

static void read_named_group(struct grouping *grouping, struct stanza *stanza)
{
    struct reader reader = {.translation = grouping->translation, .stanza = stanza};
    struct group group;
    if (!begin_group(grouping, &reader, PROGRAM_DEFAULT_PRIORITY, &group))
        return;
    struct value programs = reader_text(&reader, "programs");
    if (!programs.text || !*programs.text) {
        load_warn(grouping->translation->load, stanza->origin,
                  "[%s] is ignored: it has no programs", stanza->name);
        return;
    }
    struct slice rest = slice_of(programs.text), name;
    while (reader_take_item(&rest, &name) && !load_is_abandoned(grouping->translation->load))
        add_member(grouping, &group, name, programs.origin);
    end_group(grouping, &group);
}

static void read_lone_program(struct grouping *grouping, struct stanza *stanza,
                              enum program_kind kind)
{
    struct reader reader = {.translation = grouping->translation, .stanza = stanza};
    struct group group;
    /* Listeners come first, so that they hear of every start and every stop. */
    int64_t priority = kind == PROGRAM_LISTENER ? -1 : PROGRAM_DEFAULT_PRIORITY;
    if (!begin_group(grouping, &reader, priority, &group))
        return;
    program_translate(grouping->translation, stanza, kind, group.name, &grouping->instances);
    end_group(grouping, &group);
}

static void read_groups(struct grouping *grouping)
{
    /* Of two groups with one name and priority, the earlier kind runs. */
    static const struct {
        const char *prefix;
        enum program_kind kind;
    } kinds[] = {{"program:", PROGRAM_PLAIN},
                 {"eventlistener:", PROGRAM_LISTENER},
                 {"fcgi-program:", PROGRAM_FASTCGI}};

    struct stanza *stanzas = grouping->translation->ini.stanzas;
    for (struct stanza *stanza = stanzas; stanza; stanza = stanza->next)
        if (text_after(stanza->name, "group:"))
            read_named_group(grouping, stanza);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        for (struct stanza *stanza = stanzas; stanza; stanza = stanza->next)
            if (!stanza->used && text_after(stanza->name, kinds[i].prefix))
                read_lone_program(grouping, stanza, kinds[i].kind);
}

static int compare_groups(const void *left, const void *right)
{
    const struct group *a = left, *b = right;
    int order = COMPARE(a->priority, b->priority);
    if (!order)
        order = strcmp(a->name, b->name);
    return order ? order : COMPARE(a->first, b->first);
}

static int compare_instances(const void *left, const void *right)
{
    const struct instance *a = *(struct instance *const *)left;
    const struct instance *b = *(struct instance *const *)right;
    int order = COMPARE(a->config.priority, b->config.priority);
    return order ? order : COMPARE(a->position, b->position);
}

/* supervisord takes a few names that cannot stand in a native header. */
static const char *native_name(struct translation *translation, const char *name,
                               struct origin origin)
{
    struct error unused;
    size_t length = strlen(name);
    bool has_odd_letters =
        !encoding_check(name, length, &unused) ||
        !encoding_check_lookalikes(name, length, LOOKALIKE_SPACE | LOOKALIKE_QUOTE, &unused);
    struct buffer native = {0};
    buffer_add_text(&native, length <= 2 && strspn(name, ".") == length ? "_" : "");
    for (const char *at = name; *at; at++) {
        unsigned char byte = (unsigned char)*at;
        bool is_odd = byte <= ' ' || byte == 0x7f || (byte > 0x7f && has_odd_letters) ||
                      (byte == ']' && (at[1] == '#' || at[1] == ';'));
        buffer_add_char(&native, is_odd ? '_' : *at);
    }
    const char *kept = arena_keep(translation->arena, &native);
    if (kept && strcmp(kept, name) != 0)
        load_warn(translation->load, origin, "\"%.200s\" is called %.200s here", name, kept);
    return kept ? kept : name;
}

/* NULL if the path is taken. */
static struct section *add_section(struct translation *translation, enum spec_kind kind,
                                   const struct section *scope, const char *name,
                                   struct origin origin)
{
    name = native_name(translation, name, origin);
    const char *path = arena_printf(translation->arena, "%s%s%s", scope ? scope->path : "",
                                    scope ? "/" : "", name);
    if (!path)
        return NULL;
    if (document_find(translation->document, path) && translation->owns_root) {
        load_warn(translation->load, origin,
                  "there is a %s already, and only one of a name runs; rename one", path);
        return NULL;
    }
    return document_add_section(translation->document, kind, path, origin);
}

static struct section *write_instance(struct translation *translation, struct instance *instance,
                                      const struct section *scope,
                                      const struct translated_keys *inherited)
{
    struct section *section =
        add_section(translation, SPEC_SERVICE, scope, instance->name, instance->origin);
    translated_keys_write(&instance->translated, section, inherited);
    if (section)
        instance->config.path =
            reader_keep(&(struct reader){.translation = translation}, section->path);
    return section;
}

/* Returns the section of its scope or of its only process, or NULL. */
static struct section *write_group(struct translation *translation, const struct group *group,
                                   struct instance **instances)
{
    static const struct translated_keys nothing;
    const struct translated_keys *from_root = translation->owns_root ? &nothing : NULL;
    if (group->count == 1 && strcmp(group->name, instances[0]->name) == 0)
        return write_instance(translation, instances[0], NULL, from_root);

    struct section *scope = add_section(translation, SPEC_SCOPE, NULL, group->name, group->origin);
    if (!scope)
        return NULL;
    qsort(instances, group->count, sizeof(struct instance *), compare_instances);
    document_add_entry(translation->document, scope, "role", "optional", group->origin);
    if (instances[0]->config.priority == instances[group->count - 1]->config.priority)
        document_add_entry(translation->document, scope, "order", "parallel", group->origin);

    struct translated_keys shared = translated_keys_inheritable(&instances[0]->translated);
    for (size_t i = 0; i < group->count; i++)
        translated_keys_share(&shared, &instances[i]->translated);
    translated_keys_write(&shared, scope, from_root);
    for (size_t i = 0; i < group->count && !load_is_abandoned(translation->load); i++)
        write_instance(translation, instances[i], scope, &shared);
    return scope;
}

static void keep_group(struct grouping *grouping, const struct group *group, const char *path,
                       struct instance *const *instances)
{
    const struct reader reader = {.translation = grouping->translation};
    struct group_config config = {.name = reader_keep(&reader, group->name),
                                  .path = reader_keep(&reader, path),
                                  .priority = group->priority};
    struct buffer processes = {0};
    for (size_t i = 0; i < group->count; i++)
        if (instances[i]->config.path)
            buffer_add(&processes, &instances[i]->config, sizeof instances[i]->config);
    config.processes = reader_keep_array(grouping->translation, &processes,
                                         sizeof *config.processes, &config.count);
    buffer_add(&grouping->configs, &config, sizeof config);
}

void groups_translate(struct translation *translation)
{
    struct grouping grouping = {.translation = translation};
    read_groups(&grouping);
    if (grouping.groups.failed || grouping.instances.failed)
        load_out_of_memory(translation->load);

    struct supervisord_file *file = translation->file;
    struct group *groups = (void *)grouping.groups.data;
    struct instance **instances = (void *)grouping.instances.data;
    size_t count = grouping.groups.length / sizeof *groups;
    if (count)
        qsort(groups, count, sizeof *groups, compare_groups);
    for (size_t i = 0; i < count && !load_is_abandoned(translation->load); i++) {
        struct section *top = write_group(translation, &groups[i], instances + groups[i].first);
        if (top && file)
            keep_group(&grouping, &groups[i], top->path, instances + groups[i].first);
    }
    if (file)
        file->groups = reader_keep_array(translation, &grouping.configs, sizeof *file->groups,
                                         &file->group_count);
    buffer_free(&grouping.groups);
    buffer_free(&grouping.instances);
}

#include "upgrade/state.h"

#include "base/table.h"
#include "base/text.h"
#include "protocol/values.h"
#include "protocol/words.h"
#include "spec/builder.h"

#include <string.h>

static const struct names kind_names =
    NAMES([SPEC_SCOPE] = "scope", [SPEC_SERVICE] = "service", [SPEC_JOB] = "job");

/* Nodes share their groups. The first node to use one holds it as an object, and later nodes give
 * its number among the groups of that kind. A node that has neither uses the default group. */
static const struct group_kind {
    const char *name;
    const struct layout *layout;
    const void *defaults;
    size_t offset;
} kinds[] = {
    {"process", &layout_process, &spec_default_process, offsetof(struct spec_node, process)},
    {"log", &layout_log, &spec_default_log, offsetof(struct spec_node, log)},
    {"policy", &layout_policy, &spec_default_policy, offsetof(struct spec_node, policy)},
    {"hooks", &layout_hooks, &spec_default_hooks, offsetof(struct spec_node, hooks)},
    {"checks", &layout_checks, &spec_default_checks, offsetof(struct spec_node, checks)},
    {"triggers", &layout_triggers, &spec_default_triggers, offsetof(struct spec_node, triggers)},
};

struct saved_group {
    const void *group;
    size_t number;
};

struct saver {
    struct table groups[COUNT_OF(kinds)]; /* of struct saved_group, by address */
    struct arena scratch;
    const char *file; /* of the node before */
};

static bool is_saved_group(const void *item, const void *group)
{
    return ((const struct saved_group *)item)->group == group;
}

static json_t *save_group(struct saver *saver, size_t kind, const void *group)
{
    struct table *table = &saver->groups[kind];
    uint64_t hash = hash_bytes(0, &group, sizeof group);
    struct saved_group *saved = table_find(table, hash, is_saved_group, group);
    if (saved)
        return json_integer((json_int_t)saved->number);
    saved = arena_copy(&saver->scratch, &(struct saved_group){group, table->count}, sizeof *saved);
    if (!saved || !table_add(table, hash, saved))
        return NULL;
    return group_save(kinds[kind].layout, group, kinds[kind].defaults);
}

static json_t *save_needs(struct spec_nodes needs)
{
    json_t *saved = json_array();
    for (size_t i = 0; i < needs.count; i++)
        saved = append_or_free(saved, json_string(needs.items[i]->path));
    return saved;
}

static json_t *save_node(struct saver *saver, const struct spec_node *node)
{
    json_t *saved = without_empty(json_pack("{ss ss sI sI so so}",                       //
                                            "path", node->path,                          //
                                            "kind", names_text(&kind_names, node->kind), //
                                            "line", (json_int_t)node->line,              //
                                            "instance", (json_int_t)node->instance,      //
                                            "argv", words_to_json(node->argv),           //
                                            "needs", save_needs(node->links->needs)));
    if (!text_equal(node->file, saver->file))
        saved = set_or_free(saved, "file", word_to_json(node->file));
    saver->file = node->file;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const void *group;
        memcpy(&group, (const char *)node + kinds[i].offset, sizeof group);
        if (group != kinds[i].defaults)
            saved = set_or_free(saved, kinds[i].name, save_group(saver, i, group));
    }
    return saved;
}

void specs_save(const struct spec *spec, const char *scope, struct record_writer *writer)
{
    record_write(
        writer, scope ? "transient_spec" : "spec",
        json_pack("{ss? sI so so so so}",                                                     //
                  "scope", scope, "node_count", (json_int_t)spec->count,                      //
                  "daemon", group_save(&layout_daemon, &spec->daemon, &spec_default_daemon),  //
                  "environment", words_to_json(spec->environment),                            //
                  "scales", group_save_array(&layout_scale, spec->scales, spec->scale_count), //
                  "sources", group_save_array(&layout_source, spec->sources, spec->source_count)));
    struct saver saver = {0};
    for (size_t i = 0; i < spec->count && !writer->failure; i++)
        record_write(writer, "node", save_node(&saver, spec->nodes[i]));
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        table_free(&saver.groups[i]);
    arena_free(&saver.scratch);
}

struct reader {
    struct spec_builder *builder;
    struct arena scratch;
    struct error *error;
    struct buffer groups[COUNT_OF(kinds)]; /* of const void *, by number */
    const char *file;                      /* of the node before */
};

static const void *read_new_group(struct reader *reader, size_t kind, json_t *saved)
{
    const struct layout *layout = kinds[kind].layout;
    void *group = arena_copy(&reader->scratch, kinds[kind].defaults, layout->size);
    buffer_add(&reader->groups[kind], &group, sizeof group);
    bool read = group && !reader->groups[kind].failed
                    ? group_read(layout, saved, group, &reader->scratch, reader->error)
                    : error_set(reader->error, "out of memory");
    return read ? group : NULL;
}

static const void *read_group(struct reader *reader, size_t kind, json_t *saved)
{
    if (!saved)
        return kinds[kind].defaults;
    if (!json_is_integer(saved))
        return read_new_group(reader, kind, saved);
    const void *const *groups = (const void *)reader->groups[kind].data;
    size_t number = (size_t)json_integer_value(saved);
    if (number < reader->groups[kind].length / sizeof *groups)
        return groups[number];
    error_set(reader->error, "a group of settings is missing");
    return NULL;
}

/* `words` holds what is needed only until the builder has copied the node. */
static bool read_node(struct reader *reader, const json_t *saved, struct arena *words)
{
    const json_t *file = json_object_get(saved, "file");
    if (file)
        reader->file = word_from_json(&reader->scratch, file);
    int kind = names_find(&kind_names, text_at(saved, "kind"));
    struct spec_node node = {
        .path = text_at(saved, "path"),
        .kind = (enum spec_kind)kind,
        .file = reader->file,
        .line = (uint32_t)number_at(saved, "line"),
        .instance = (uint32_t)number_at(saved, "instance"),
        .argv = words_from_json(words, json_object_get(saved, "argv")),
    };
    if (words->failed)
        return error_set(reader->error, "out of memory");
    if (!node.path || kind < 0 || (kind == SPEC_SCOPE && node.argv))
        return error_set(reader->error, "the description of %s is damaged",
                         node.path ? node.path : "a member");
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const void *group = read_group(reader, i, json_object_get(saved, kinds[i].name));
        if (!group)
            return false;
        memcpy((char *)&node + kinds[i].offset, &group, sizeof group);
    }
    spec_builder_add(reader->builder, &node);
    const json_t *needs = json_object_get(saved, "needs");
    for (size_t i = 0; i < json_array_size(needs); i++) {
        const char *needed = json_string_value(json_array_get(needs, i));
        spec_builder_need(reader->builder, node.path, needed ? needed : "", NULL, 0);
    }
    return true;
}

static bool read_nodes(struct reader *reader, struct records *records, json_int_t count)
{
    bool read = true;
    for (json_int_t i = 0; i < count && read; i++) {
        struct arena words = {0};
        json_t *saved;
        read =
            record_read(records, "node", &saved, reader->error) && read_node(reader, saved, &words);
        json_decref(saved);
        arena_free(&words);
    }
    return read;
}

static bool read_sources(struct reader *reader, const json_t *saved)
{
    const struct spec_source *sources = group_read_array(
        &layout_source, saved, &(struct spec_source){.path = ""}, &reader->scratch, reader->error);
    if (sources)
        spec_builder_set_sources(reader->builder, sources, json_array_size(saved));
    return sources != NULL;
}

static bool read_scales(struct reader *reader, const json_t *saved)
{
    if (!saved)
        return true;
    const struct spec_scale *scales = group_read_array(
        &layout_scale, saved, &(struct spec_scale){.path = ""}, &reader->scratch, reader->error);
    if (scales)
        spec_builder_set_scales(reader->builder, scales, json_array_size(saved));
    return scales != NULL;
}

static bool read_spec(struct reader *reader, const json_t *saved, struct records *records)
{
    struct spec_daemon daemon = spec_default_daemon;
    if (!read_sources(reader, json_object_get(saved, "sources")) ||
        !read_scales(reader, json_object_get(saved, "scales")) ||
        !group_read(&layout_daemon, json_object_get(saved, "daemon"), &daemon, &reader->scratch,
                    reader->error))
        return false;
    spec_builder_set_daemon(reader->builder, &daemon);
    spec_builder_set_environment(
        reader->builder, words_from_json(&reader->scratch, json_object_get(saved, "environment")));
    if (!read_nodes(reader, records, number_at(saved, "node_count")))
        return false;
    return !reader->scratch.failed || error_set(reader->error, "out of memory");
}

struct spec *specs_read(const json_t *saved, struct records *records, struct error *error)
{
    struct reader reader = {.builder = spec_builder_new(), .error = error};
    bool read = read_spec(&reader, saved, records);
    arena_free(&reader.scratch);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        buffer_free(&reader.groups[i]);
    struct error unused;
    struct spec *spec = spec_builder_finish(reader.builder, read ? error : &unused);
    if (spec)
        spec_reserve_ports(spec);
    if (read)
        return spec;
    spec_release(spec);
    return NULL;
}

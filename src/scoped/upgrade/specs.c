#include "scoped/upgrade/specs.h"

#include "base/text.h"
#include "scoped/upgrade/groups.h"
#include "spec/builder.h"
#include "json/values.h"
#include "json/words.h"

#include <stdio.h>
#include <string.h>

/* Nodes share their groups, so each kind is a list of its own, and a node has an index into it. */
static const struct group_kind {
    const char *name;
    const struct layout *layout;
    const void *fallback;
    size_t offset;
} kinds[] = {
    {"process", &layout_process, &spec_default_process, offsetof(struct spec_node, process)},
    {"log", &layout_log, &spec_default_log, offsetof(struct spec_node, log)},
    {"policy", &layout_policy, &spec_default_policy, offsetof(struct spec_node, policy)},
    {"hooks", &layout_hooks, &spec_default_hooks, offsetof(struct spec_node, hooks)},
    {"checks", &layout_checks, &spec_default_checks, offsetof(struct spec_node, checks)},
    {"triggers", &layout_triggers, &spec_default_triggers, offsetof(struct spec_node, triggers)},
};

struct saver {
    json_t *groups;  /* a list for each kind */
    json_t *indexes; /* of the groups so far, by their address */
};

static json_t *save_group(struct saver *saver, const struct group_kind *kind,
                          const struct spec_node *node)
{
    const void *group;
    memcpy(&group, (const char *)node + kind->offset, sizeof group);
    char address[32];
    snprintf(address, sizeof address, "%p", group);
    if (!json_object_get(saver->indexes, address)) {
        json_t *list = json_object_get(saver->groups, kind->name);
        json_int_t index = (json_int_t)json_array_size(list);
        if (json_array_append_new(list, group_save(kind->layout, group)) == 0)
            json_object_set_new(saver->indexes, address, json_integer(index));
    }
    return json_incref(json_object_get(saver->indexes, address));
}

static json_t *save_node(struct saver *saver, const struct spec_node *node)
{
    json_t *needs = json_array();
    for (size_t i = 0; i < node->links->needs.count; i++)
        needs = append_or_free(needs, json_string(node->links->needs.items[i]->path));
    json_t *saved = json_pack("{ss ss so sI sI so so}",               //
                              "path", node->path,                     //
                              "kind", spec_kind_name(node->kind),     //
                              "file", word_to_json(node->file),       //
                              "line", (json_int_t)node->line,         //
                              "instance", (json_int_t)node->instance, //
                              "argv", words_to_json(node->argv),      //
                              "needs", needs);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        saved = set_or_free(saved, kinds[i].name, save_group(saver, &kinds[i], node));
    return saved;
}

json_t *specs_save(const struct spec *spec)
{
    struct saver saver = {json_object(), json_object()};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        saver.groups = set_or_free(saver.groups, kinds[i].name, json_array());
    json_t *nodes = json_array();
    for (size_t i = 0; i < spec->count && nodes; i++)
        nodes = append_or_free(nodes, save_node(&saver, spec->nodes[i]));
    json_decref(saver.indexes);
    return json_pack("{so so so so so}",                                  //
                     "nodes", nodes, "groups", saver.groups,              //
                     "daemon", group_save(&layout_daemon, &spec->daemon), //
                     "environment", words_to_json(spec->environment),     //
                     "sources",
                     group_save_array(&layout_source, spec->sources, spec->source_count));
}

struct reader {
    struct spec_builder *builder;
    struct arena scratch;
    struct error *error;
    struct {
        const char *items;
        size_t count;
    } groups[COUNT_OF(kinds)];
};

static bool read_groups(struct reader *reader, const json_t *saved)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const json_t *list = json_object_get(saved, kinds[i].name);
        reader->groups[i].count = json_array_size(list);
        reader->groups[i].items = group_read_array(kinds[i].layout, list, kinds[i].fallback,
                                                   &reader->scratch, reader->error);
        if (!reader->groups[i].items)
            return false;
    }
    return true;
}

static bool read_kind(const json_t *saved, enum spec_kind *kind)
{
    for (*kind = SPEC_SCOPE; *kind <= SPEC_JOB; ++*kind)
        if (text_equal(json_string_value(saved), spec_kind_name(*kind)))
            return true;
    return false;
}

static bool link_groups(const struct reader *reader, const json_t *saved, struct spec_node *node)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const json_t *index = json_object_get(saved, kinds[i].name);
        size_t at = (size_t)json_integer_value(index);
        if (!json_is_integer(index) || at >= reader->groups[i].count)
            return false;
        const void *group = reader->groups[i].items + at * kinds[i].layout->size;
        memcpy((char *)node + kinds[i].offset, &group, sizeof group);
    }
    return true;
}

static bool read_node(struct reader *reader, const json_t *saved)
{
    struct spec_node node = {
        .path = text_at(saved, "path"),
        .file = word_from_json(&reader->scratch, json_object_get(saved, "file")),
        .line = (uint32_t)number_at(saved, "line"),
        .instance = (uint32_t)number_at(saved, "instance"),
        .argv = words_from_json(&reader->scratch, json_object_get(saved, "argv")),
    };
    if (!node.path || !read_kind(json_object_get(saved, "kind"), &node.kind) ||
        (node.kind == SPEC_SCOPE && node.argv) || !link_groups(reader, saved, &node))
        return error_set(reader->error, "the description of %s is damaged",
                         node.path ? node.path : "a member");
    spec_builder_add(reader->builder, &node);
    const json_t *needs = json_object_get(saved, "needs");
    for (size_t i = 0; i < json_array_size(needs); i++) {
        const char *needed = json_string_value(json_array_get(needs, i));
        spec_builder_need(reader->builder, node.path, needed ? needed : "", NULL, 0);
    }
    return true;
}

static bool read_sources(struct reader *reader, const json_t *saved)
{
    const struct spec_source *sources = group_read_array(
        &layout_source, saved, &(struct spec_source){.path = ""}, &reader->scratch, reader->error);
    if (sources)
        spec_builder_set_sources(reader->builder, sources, json_array_size(saved));
    return sources != NULL;
}

static bool read_spec(struct reader *reader, const json_t *saved)
{
    struct spec_daemon daemon = spec_default_daemon;
    if (!read_groups(reader, json_object_get(saved, "groups")) ||
        !read_sources(reader, json_object_get(saved, "sources")) ||
        !group_read(&layout_daemon, json_object_get(saved, "daemon"), &daemon, &reader->scratch,
                    reader->error))
        return false;
    spec_builder_set_daemon(reader->builder, &daemon);
    spec_builder_set_environment(
        reader->builder, words_from_json(&reader->scratch, json_object_get(saved, "environment")));
    const json_t *nodes = json_object_get(saved, "nodes");
    for (size_t i = 0; i < json_array_size(nodes); i++)
        if (!read_node(reader, json_array_get(nodes, i)))
            return false;
    return !reader->scratch.failed || error_set(reader->error, "out of memory");
}

struct spec *specs_read(const json_t *saved, struct error *error)
{
    struct reader reader = {.builder = spec_builder_new(), .error = error};
    bool read = read_spec(&reader, saved);
    struct error unused;
    struct spec *spec = spec_builder_finish(reader.builder, read ? error : &unused);
    arena_free(&reader.scratch);
    if (read)
        return spec;
    spec_release(spec);
    return NULL;
}

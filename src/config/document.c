#include "config/document.h"

#include "config/source.h"

#include <string.h>

void document_init(struct document *document, struct load *load)
{
    *document = (struct document){.load = load, .root.path = ""};
}

void document_free(struct document *document)
{
    table_free(&document->by_path);
    table_free(&document->files);
}

struct section *document_find(const struct document *document, const char *path)
{
    return *path ? table_find_named(&document->by_path, path, strlen(path))
                 : (struct section *)&document->root;
}

static const char *name_fault(const char *name, size_t length)
{
    if (length == 0)
        return "a name in it is empty";
    if (length <= 2 && strspn(name, ".") == length)
        return "'.' and '..' are not names";
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)name[i] <= ' ' || name[i] == '\177')
            return "a name cannot hold white space or a control character";
    return NULL;
}

static bool check_path(struct load *load, const char *path, struct origin origin)
{
    size_t depth = 1;
    for (const char *name = path;; name++, depth++) {
        size_t length = strcspn(name, "/");
        const char *fault = name_fault(name, length);
        if (fault)
            return load_error(load, origin, "'%.200s' is not a path: %s", path, fault);
        if (!*(name += length))
            break;
    }
    if (depth > LIMIT_DEPTH)
        return load_abandon(load, origin, "the path is nested deeper than the limit of %d levels",
                            LIMIT_DEPTH);
    return strlen(path) <= LIMIT_PATH_BYTES ||
           load_abandon(load, origin, "the path is longer than the limit of %d bytes",
                        LIMIT_PATH_BYTES);
}

static struct section *imply(struct document *document, struct section *parent, const char *path,
                             size_t length, struct origin origin)
{
    struct load *load = document->load;
    if (document->by_path.count >= LIMIT_MEMBERS || load->arena.total > LIMIT_SPEC_BYTES) {
        load_abandon(load, origin, "the tree is larger than the limit of %d members or %zu MiB",
                     LIMIT_MEMBERS, LIMIT_SPEC_BYTES / MEBIBYTE);
        return NULL;
    }
    struct section draft = {
        .path = arena_strndup(&load->arena, path, length), .origin = origin, .parent = parent};
    struct section *section = draft.path ? arena_copy(&load->arena, &draft, sizeof draft) : NULL;
    if (!section || !table_add_named(&document->by_path, section)) {
        load_out_of_memory(load);
        return NULL;
    }
    *(parent->children ? &parent->last_child->next_sibling : &parent->children) = section;
    return parent->last_child = section;
}

static const char *file_of(struct origin origin)
{
    return origin.source ? origin.source->name : "";
}

static struct section *reach(struct document *document, const char *path, struct origin origin)
{
    struct section *section = &document->root;
    for (size_t length = 0; section && path[length];) {
        if (section->kind != SPEC_SCOPE) {
            load_error(document->load, origin, "%s is a %s (%s:%u), so it cannot hold %s",
                       section->path, spec_kind_name(section->kind), file_of(section->origin),
                       section->origin.line, path);
            return NULL;
        }
        length += 1 + strcspn(path + length + 1, "/");
        struct section *next = table_find_named(&document->by_path, path, length);
        section = next ? next : imply(document, section, path, length, origin);
    }
    return section;
}

struct section *document_add_section(struct document *document, enum spec_kind kind,
                                     const char *path, struct origin origin)
{
    struct load *load = document->load;
    if (load_is_abandoned(load) || (*path && !check_path(load, path, origin)))
        return NULL;
    struct section *section = reach(document, path, origin);
    if (!section)
        return NULL;
    if (section->declared) {
        load_error(load, origin, "a second section for %s; the first is at %s:%u",
                   *path ? path : "[scoped]", file_of(section->origin), section->origin.line);
        return NULL;
    }
    if (section->children && kind != SPEC_SCOPE) {
        load_error(load, origin, "%s holds %s (%s:%u), so it is a scope and cannot be a %s", path,
                   section->children->path, file_of(section->origin), section->origin.line,
                   spec_kind_name(kind));
        return NULL;
    }
    section->kind = kind;
    section->declared = true;
    section->origin = origin;
    return section;
}

static const char *describe_sections(unsigned sections)
{
    static const char *const descriptions[] = {
        [IN_ROOT] = "[scoped]",
        [IN_SERVICE] = "a service",
        [IN_JOB] = "a job",
        [IN_ROOT | IN_SCOPE] = "a scope or [scoped]",
        [IN_SCOPE | IN_SERVICE] = "a service or scope",
        [IN_SERVICE | IN_JOB] = "a service or job",
        [IN_ROOT | IN_SCOPE | IN_SERVICE] = "a service, a scope or [scoped]",
        [IN_SCOPE | IN_SERVICE | IN_JOB] = "a service, job or scope",
    };
    return sections < COUNT_OF(descriptions) && descriptions[sections] ? descriptions[sections]
                                                                       : "another kind of section";
}

const struct key *document_find_key(struct document *document, struct section *section,
                                    const char *name, struct origin origin)
{
    struct load *load = document->load;
    unsigned section_bit = key_section(section->kind, !section->parent);
    const struct key *key = key_find(name, section_bit),
                     *near = key ? NULL : key_suggest(name, section_bit);
    /* Whether it is a pool is known only at the section's end. */
    bool may_be_pools = key && key->flags & KEY_OF_POOL && section->kind != SPEC_SCOPE;
    if (key && (key->sections & section_bit || may_be_pools))
        return key;
    if (key)
        load_error(load, origin, "%s would do nothing %s%s; it belongs to %s", key->name,
                   section->parent ? "for a " : "in ",
                   section->parent ? spec_kind_name(section->kind) : "[scoped]",
                   describe_sections(key->sections));
    else if (near)
        load_error(load, origin, "unknown key '%.100s'; did you mean '%s'?", name, near->name);
    else
        load_error(load, origin, "unknown key '%.100s'; scoped.ini(5) lists them", name);
    section->mistyped_command |= near == &keys[KEY_COMMAND];
    return NULL;
}

void document_add_value(struct document *document, struct section *section, const struct key *key,
                        const char *value, struct origin origin)
{
    struct load *load = document->load;
    const struct entry *first =
        key->flags & KEY_REPEATS ? NULL : section_find_entry(section, (enum key_id)(key - keys));
    if (first) {
        load_error(load, origin, "%s is repeated; the first is on line %u", key->name,
                   first->origin.line);
        return;
    }
    if (load->arena.total > LIMIT_SPEC_BYTES) {
        load_too_large(load, origin);
        return;
    }
    struct entry draft = {.key = key,
                          .value = arena_strdup(&load->arena, value ? value : ""),
                          .origin = origin,
                          .faulty = !value};
    struct entry *entry = draft.value ? arena_copy(&load->arena, &draft, sizeof draft) : NULL;
    if (!entry)
        return;
    *(section->entries ? &section->last_entry->next : &section->entries) = entry;
    section->last_entry = entry;
}

void document_add_entry(struct document *document, struct section *section, const char *key,
                        const char *value, struct origin origin)
{
    const struct key *found = section ? document_find_key(document, section, key, origin) : NULL;
    if (found)
        document_add_value(document, section, found, value, origin);
}

struct section *section_next(const struct section *section)
{
    if (section->children)
        return section->children;
    while (section && !section->next_sibling)
        section = section->parent;
    return section ? section->next_sibling : NULL;
}

struct entry *section_find_entry(const struct section *section, enum key_id key)
{
    struct entry *entry = section->entries;
    while (entry && entry->key != &keys[key])
        entry = entry->next;
    return entry;
}

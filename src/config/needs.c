#include "config/effective_settings.h"

#include "base/suggest.h"
#include "base/text.h"
#include "config/source.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_SUGGESTIONS = 20, /* each looks at the whole tree */
    LONGEST_NUMBER = 12,   /* of an instance, with its slash */
};

struct pending_need {
    const struct section *section;
    const char *name;
    struct origin origin;
};

struct path {
    char text[2 * LIMIT_PATH_BYTES + PATH_MAX];
};

static void note_need(struct needs *needs, struct pending_need need)
{
    struct load *load = needs->document->load;
    if (needs->pending.length + load->arena.total > LIMIT_SPEC_BYTES)
        load_too_large(load, need.origin);
    else if (need.name)
        buffer_add(&needs->pending, &need, sizeof need);
}

/* Commas separate names, but a name may also contain one. */
void needs_note(struct needs *needs, struct effective_settings *effective)
{
    struct load *load = effective->load;
    for (struct entry *entry = effective->section->entries; entry; entry = entry->next) {
        const char *text =
            entry->key == &keys[KEY_NEEDS] ? effective_settings_expand(effective, entry) : NULL;
        const char *separators =
            text && *text && document_find(needs->document, text) ? "" : LIST_SEPARATORS;
        while (text && *(text += strspn(text, separators)) && !load_is_abandoned(load)) {
            size_t length = strcspn(text, separators);
            note_need(needs, (struct pending_need){effective->section,
                                                   arena_strndup(&load->arena, text, length),
                                                   entry->origin});
            text += length;
        }
    }
}

static bool exists(const struct document *document, const char *path)
{
    if (document_find(document, path))
        return true;
    const char *slash = strrchr(path, '/');
    if (!slash || slash[1] < '1' || slash[1] > '9' || slash[1 + strspn(slash + 1, "0123456789")])
        return false;
    struct path pool;
    snprintf(pool.text, sizeof pool.text, "%.*s", (int)(slash - path), path);
    const struct section *section = document_find(document, pool.text);
    return section && strtoul(slash + 1, NULL, 10) <= section->instances;
}

static const char *suggest(const struct document *document, const struct pending_need *need)
{
    struct suggestion by_path = {.typed = need->name},
                      by_name = {.typed = text_last_name(need->name)};
    const char *named = NULL;
    for (const struct section *each = section_next(&document->root); each;
         each = section_next(each)) {
        if (each == need->section)
            continue;
        suggestion_consider(&by_path, each->path);
        suggestion_consider(&by_name, text_last_name(each->path));
        named = by_name.best == text_last_name(each->path) ? each->path : named;
    }
    return by_path.best && (!named || by_name.distance > 0) ? by_path.best : named;
}

/* A sibling comes before a member of the root that has the same name. */
static bool find_needed(const struct document *document, const struct pending_need *need,
                        struct path *path)
{
    const struct section *scope = need->section->parent;
    const char *name = need->name;
    if (!strchr(name, '/') && scope->parent) {
        snprintf(path->text, sizeof path->text, "%s/%s", scope->path, name);
        const struct section *sibling = document_find(document, path->text);
        bool has_namesake = document_find(document, name) != NULL;
        if (sibling && sibling != need->section && has_namesake)
            load_advise(document->load, need->origin,
                        "needs: '%.200s' is taken as %.200s; write that, or /%.200s for the other",
                        name, sibling->path, name);
        if (sibling && (sibling != need->section || !has_namesake))
            return true;
    }
    snprintf(path->text, sizeof path->text, "%s", name + (*name == '/'));
    return exists(document, path->text);
}

static const char *mounted(const struct load *load, const char *path, struct path *room)
{
    const char *mount = load->options->mount;
    if (!*path || !mount)
        return *path ? path : mount ? mount : "/";
    snprintf(room->text, sizeof room->text, "%s/%.*s", mount, LIMIT_PATH_BYTES + LONGEST_NUMBER,
             path);
    return room->text;
}

/* The builder knows a need by its position in the list, which stands in for its line. */
static void report_cycle(void *context, const char *file, uint32_t line, const char *message)
{
    const struct needs *needs = context;
    const struct pending_need *pending = (const void *)needs->pending.data;
    if (!file && line < needs->pending.length / sizeof *pending)
        load_error(needs->document->load, pending[line].origin, "needs: %s", message);
}

void needs_add_all(struct needs *needs, struct spec_builder *builder)
{
    struct load *load = needs->document->load;
    const struct pending_need *pending = (const void *)needs->pending.data;
    if (needs->pending.failed)
        load_out_of_memory(load);
    spec_builder_on_error(builder, report_cycle, needs);
    for (uint32_t i = 0; i < needs->pending.length / sizeof *pending && !load_is_abandoned(load);
         i++) {
        const struct pending_need *need = &pending[i];
        struct path needed, from, to;
        if (find_needed(needs->document, need, &needed)) {
            spec_builder_need(builder, mounted(load, need->section->path, &from),
                              mounted(load, needed.text, &to), NULL, i);
            if (spec_builder_size(builder) > LIMIT_SPEC_BYTES)
                load_too_large(load, need->origin);
            continue;
        }
        const char *near = load->errors < MOST_SUGGESTIONS ? suggest(needs->document, need) : NULL;
        load_error(load, need->origin, "needs: there is no member '%.200s'%s%s%s", need->name,
                   near ? "; did you mean '" : "", near ? near : "", near ? "'?" : "");
    }
}

void needs_free(struct needs *needs)
{
    buffer_free(&needs->pending);
}

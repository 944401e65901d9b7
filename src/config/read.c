#include "config/document.h"

#include "config/dialect.h"
#include "config/effective_settings.h"
#include "config/procfile.h"
#include "config/quote.h"
#include "config/source.h"
#include "config/syntax.h"
#include "config/trust.h"

#include <errno.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

static void read_file(struct document *document, const char *path, struct origin from)
{
    const struct source *source = path ? source_read(document->load, path, from) : NULL;
    if (source)
        read_source(document, source);
}

/* A name without a wildcard must exist, where a pattern may match nothing. */
static void include(struct document *document, const char *pattern, struct origin from)
{
    struct load *load = document->load;
    if (!strpbrk(pattern, "*?[")) {
        read_file(document, path_resolve(&load->arena, from.source->directory, pattern), from);
        return;
    }
    for (spec_words path = source_glob(load, pattern, from); *path; path++)
        read_file(document, *path, from);
}

/* Blanks separate the patterns of a line, unless it is quoted or names one file. */
static void include_line(struct document *document, struct effective_settings *effective,
                         struct entry *entry)
{
    struct load *load = document->load;
    const char *end = strchr("\"'", *entry->value) ? expand_closing_quote(entry->value) : NULL;
    if (!end || end[1]) {
        struct error error;
        const char *whole =
            path_resolve(&effective->arena, entry->origin.source->directory, entry->value);
        if (strpbrk(entry->value, BLANKS) && whole && access(whole, F_OK) != 0) {
            effective->taint = NULL;
            spec_words words =
                words_split(entry->value, &effective->variables, &effective->arena, &error);
            if (!words && !effective->arena.failed)
                load_error(load, entry->origin, "include: %s", error.message);
            if (!trust_check_entry(effective, entry))
                return;
            for (; words && *words; words++)
                include(document, *words, entry->origin);
            return;
        }
    }
    const char *pattern = effective_settings_expand(effective, entry);
    if (pattern && *pattern)
        include(document, pattern, entry->origin);
}

/* Included files add their own entries to the root, so the end is fixed beforehand. */
static void follow_includes(struct document *document, struct entry *entry)
{
    const struct entry *last = document->root.last_entry;
    while (entry && entry->key != &keys[KEY_INCLUDE])
        entry = entry->next;
    if (!entry)
        return;
    struct lone_root root;
    lone_root_begin(&root, document);
    for (; entry; entry = entry == last ? NULL : entry->next)
        if (entry->key == &keys[KEY_INCLUDE] && !entry->faulty)
            include_line(document, &root.effective, entry);
    lone_root_end(&root);
}

static bool is_same_file(const void *a, const void *b)
{
    return source_is_same_file(a, b);
}

/* The command line's path is relative to the current directory, and an entry's is not. */
static void add_env_file(struct document *document, const char *path)
{
    struct load *load = document->load;
    char here[PATH_MAX] = "/";
    if (*path != '/' && !getcwd(here, sizeof here))
        load_error(load, (struct origin){0}, "cannot find the current directory: %s",
                   strerror(errno));
    struct buffer quoted = {0};
    if ((path = path_resolve(&load->arena, here, path)))
        quote_value(&quoted, path);
    document_add_value(document, &document->root, &keys[KEY_ENV_FILE],
                       arena_keep(&load->arena, &quoted), document->root.origin);
}

void read_source(struct document *document, const struct source *source)
{
    uint64_t hash = hash_bytes(0, &source->inode, sizeof source->inode);
    if (table_find(&document->files, hash, is_same_file, source))
        return; /* patterns may overlap */
    if (!table_add(&document->files, hash, (void *)source)) {
        load_out_of_memory(document->load);
        return;
    }
    if (!source->includer)
        document->root.origin.source = source;
    if (!source->includer && document->load->options->env_file)
        add_env_file(document, document->load->options->env_file);
    if (procfile_recognises(source)) {
        procfile_read(document, source);
        return;
    }
    const struct config_dialect *dialect = document->load->options->dialect;
    if (dialect->recognises(source)) {
        dialect->translate(document, source);
        return;
    }
    const struct entry *earlier = document->root.last_entry;
    native_read(document, source);
    follow_includes(document, earlier ? earlier->next : document->root.entries);
}

void read_document(struct document *document)
{
    read_file(document, document->load->options->file, (struct origin){0});
}

/* --convert: prints the document that a supervisord file or a Procfile was translated into. */
#include "base/text.h"
#include "config/dialect.h"
#include "config/keys.h"
#include "config/procfile.h"

#include <string.h>

enum { COMMENT_WIDTH = 96 };

/* Wraps at spaces, and indents what follows the first line. */
static void add_comment(struct buffer *out, const char *text, size_t length)
{
    for (const char *margin = "; "; length > 0; margin = ";     ") {
        size_t taken = length;
        const char *space = length > COMMENT_WIDTH ? memrchr(text, ' ', COMMENT_WIDTH) : NULL;
        if (space && space > text)
            taken = (size_t)(space - text);
        buffer_printf(out, "%s%.*s\n", margin, (int)taken, text);
        taken += taken < length;
        text += taken;
        length -= taken;
    }
}

static void add_preface(struct buffer *out, const char *file, const char *warnings)
{
    buffer_add_text(out, "; Converted from ");
    text_add_printable(out, file, strlen(file));
    buffer_add_text(out, *warnings ? ". These did not carry over as they were:\n;\n" : ".\n");
    while (*warnings) {
        size_t length = strcspn(warnings, "\n");
        add_comment(out, warnings, length);
        warnings += length + (warnings[length] == '\n');
    }
}

static void add_sections(struct buffer *out, const struct document *document)
{
    for (const struct section *each = &document->root; each; each = section_next(each)) {
        if (each->parent)
            buffer_printf(out, "\n[%s:%s]\n", spec_kind_name(each->kind), each->path);
        else
            buffer_add_text(out, "\n[scoped]\n");
        for (const struct entry *entry = each->entries; entry; entry = entry->next)
            buffer_printf(out, "%s = %s\n", entry->key->name, entry->value);
    }
}

static void convert(struct document *document, struct buffer *sections)
{
    struct load *load = document->load;
    const struct source *source = source_read(load, load->options->file, (struct origin){0});
    if (!source)
        return;
    if (!procfile_recognises(source) && !load->options->dialect->recognises(source)) {
        load_error(load, (struct origin){source, 0},
                   "there is nothing to convert: it is no Procfile, and no supervisord file with "
                   "sections like [supervisord] or [program:NAME]");
        return;
    }
    read_source(document, source);
    /* Resolved only to report errors: the printed file must load. */
    if (!load_is_abandoned(load))
        spec_release(resolve_document(document));
    add_sections(sections, document);
    if (sections->failed)
        load_out_of_memory(load);
}

bool config_convert(const struct config_dialect *dialect, const char *file, struct buffer *out,
                    struct config_report *report)
{
    struct config_options options = {.dialect = dialect,
                                     .file = file,
                                     .purpose = CONFIG_TO_DESCRIBE,
                                     .may_wait = true,
                                     .converts = true};
    struct load load = {.options = &options};
    struct document document;
    struct buffer sections = {0};
    document_init(&document, &load);
    convert(&document, &sections);
    document_free(&document);

    bool converted = load_end(&load, report);
    if (converted) {
        add_preface(out, file, config_report_text(report));
        buffer_add_text(out, buffer_text(&sections));
    }
    buffer_free(&sections);
    return converted;
}

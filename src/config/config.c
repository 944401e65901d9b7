#include "config/config.h"

#include "config/advice.h"
#include "config/document.h"
#include "config/source.h"

#include <malloc.h>
#include <string.h>

/* The spec lies among what was freed, so the heap cannot simply shrink. */
static void return_free_pages(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

struct spec *config_load(const struct config_options *options, struct config_report *report)
{
    struct load load = {.options = options};
    struct document document;
    document_init(&document, &load);
    read_document(&document);
    struct spec *spec = load_is_abandoned(&load) ? NULL : resolve_document(&document);
    if (spec && options->purpose == CONFIG_TO_CHECK) {
        advise_on_deadlines(&document, spec);
        if (spec->count == 1 && load.errors == 0)
            load_advise(&load, document.root.origin, "there is no service or job to run");
    }
    if (spec && options->purpose == CONFIG_TO_RUN)
        spec_reserve_ports(spec);
    document_free(&document);
    if (!load_end(&load, report)) {
        spec_release(spec);
        spec = NULL;
    }
    return_free_pages();
    return spec;
}

static uint64_t stamp_of(const struct spec *spec)
{
    uint64_t stamp = 0;
    for (size_t i = 0; i < spec->source_count; i++)
        if (!source_add_stamp(&stamp, &spec->sources[i]))
            return 0;
    return stamp;
}

bool config_differs_from_disk(const struct spec *spec, uint64_t *last_match)
{
    uint64_t stamp = stamp_of(spec);
    if (stamp && stamp == *last_match)
        return false;
    for (size_t i = 0; i < spec->source_count; i++) {
        enum source_state state = source_compare(&spec->sources[i]);
        if (state == SOURCE_CHANGED)
            return true;
        if (state == SOURCE_UNKNOWN)
            stamp = 0;
    }
    *last_match = stamp;
    return false;
}

/* Forgets the findings so far: they are about other keys. */
static void forget_findings(struct load *load)
{
    buffer_clear(&load->findings);
    table_free(&load->findings_seen);
    load->errors = load->warnings = 0;
    load->abandoned = false;
}

static enum config_socket read_socket(struct document *document, struct buffer *path)
{
    struct entry *entry = section_find_entry(&document->root, KEY_SOCKET);
    if (!document->root.origin.source || (entry && entry->faulty) || document->load->arena.failed)
        return CONFIG_SOCKET_UNKNOWN;
    if (!entry)
        return CONFIG_SOCKET_DEFAULT;
    struct lone_root root;
    lone_root_begin(&root, document);
    forget_findings(document->load);
    enum config_socket result = CONFIG_SOCKET_UNKNOWN;
    if (effective_settings_read_entry(&root.effective, entry)) {
        const char *socket = root.effective.settings.daemon.socket;
        result = socket ? CONFIG_SOCKET_NAMED : CONFIG_SOCKET_NONE;
        buffer_add_text(path, socket ? socket : "");
    }
    lone_root_end(&root);
    if (path->failed)
        load_out_of_memory(document->load);
    return path->failed ? CONFIG_SOCKET_UNKNOWN : result;
}

enum config_socket config_find_socket(const struct config_dialect *dialect, const char *file,
                                      struct buffer *path, struct error *error)
{
    struct config_options options = {.dialect = dialect, .file = file, .may_wait = true};
    struct load load = {.options = &options};
    struct config_report report = {0};
    struct document document;
    document_init(&document, &load);
    read_document(&document);
    enum config_socket result = read_socket(&document, path);
    document_free(&document);
    load_end(&load, &report);
    const char *text = config_report_text(&report);
    if (result == CONFIG_SOCKET_UNKNOWN)
        error_set(error, "%.*s", (int)strcspn(text, "\n"), text);
    buffer_free(&report.text);
    return result;
}

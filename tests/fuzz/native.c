/* A whole file, from its bytes to a dump. */
#include "fuzz.h"

#include "config/document.h"
#include "config/source.h"
#include "supervisord/config/dialect.h"

#include <jansson.h>
#include <stdlib.h>

/* So that the fuzzer reads no file of the machine, and stays quick. */
static bool is_harmless(const struct document *document)
{
    for (const struct section *each = &document->root; each; each = section_next(each)) {
        const struct entry *instances = section_find_entry(each, KEY_INSTANCES);
        if (section_find_entry(each, KEY_ENV_FILE) ||
            (instances && instances->value[0] && instances->value[1]))
            return false;
    }
    return true;
}

static void check_order(const struct spec *spec)
{
    for (size_t i = 0; i < spec->count; i++) {
        const struct spec_node *node = spec->nodes[i];
        if (node->index != i || spec_find(spec, node->path) != node)
            abort();
        for (size_t j = 0; j < node->links->needs.count; j++)
            if (node->links->needs.items[j]->index >= i)
                abort();
    }
}

static void check_output(const struct spec *spec)
{
    struct buffer out = {0};
    config_dump(spec, &out);
    json_t *dump = json_loadb(out.data, out.length, 0, NULL);
    if (json_array_size(json_object_get(dump, "members")) != spec->count)
        abort();
    json_decref(dump);
    config_print_order(spec, &out);
    buffer_free(&out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const environment[] = {"A=1", "B=x y", NULL};
    struct config_options options = {
        .dialect = &supervisord_dialect, .purpose = CONFIG_TO_DESCRIBE, .environment = environment};
    struct load load = {.options = &options};
    struct config_report report = {0};
    struct document document;
    document_init(&document, &load);
    const struct source *source = source_from_bytes(&load, "fuzz.ini", data, size);
    if (source)
        native_read(&document, source);
    struct spec *spec = is_harmless(&document) ? resolve_document(&document) : NULL;
    document_free(&document);
    if (load_end(&load, &report) && spec) {
        check_order(spec);
        check_output(spec);
    }
    spec_release(spec);
    buffer_free(&report.text);
    return 0;
}

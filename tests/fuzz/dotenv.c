/* Whatever a dotenv file holds, it yields named variables, each once. */
#include "fuzz.h"

#include "config/document.h"
#include "config/effective_settings.h"
#include "config/source.h"
#include "supervisord/config/dialect.h"

#include <stdlib.h>
#include <string.h>

static void check(const struct environment *environment)
{
    for (spec_words each = environment_words(environment); each && *each; each++) {
        size_t length = strcspn(*each, "=");
        if (length == 0 || environment_find(environment, *each, length) != *each + length + 1)
            abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const environment[] = {"A=1", NULL};
    struct config_options options = {.dialect = &supervisord_dialect, .environment = environment};
    struct load load = {.options = &options};
    struct config_report report = {0};
    struct document document;
    document_init(&document, &load);
    const struct source *source = source_from_bytes(&load, "fuzz.env", data, size);
    document.root.entries = source ? dotenv_read(&load, source) : NULL;

    struct lone_root root;
    lone_root_begin(&root, &document);
    check(&root.effective.environment);
    lone_root_end(&root);
    document_free(&document);
    load_end(&load, &report);
    buffer_free(&report.text);
    return 0;
}

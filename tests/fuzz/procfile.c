/* A Procfile, from its bytes to a spec. Each command must reach the shell as it was written. */
#include "fuzz.h"

#include "config/expand.h"
#include "config/procfile.h"
#include "config/source.h"
#include "supervisord/config/dialect.h"

#include <stdlib.h>
#include <string.h>

static void check_command(const struct spec_node *node, const char *text)
{
    for (uint32_t line = 1; line < node->line; line++)
        text = strchr(text, '\n') + 1;
    const char *end = strchr(text, '\n'), *command = strchr(text, ':') + 1;
    command += strspn(command, SPACES);
    while (strchr(SPACES, end[-1]))
        end--;
    const char *script = node->argv[spec_words_count(node->argv) - 1];
    size_t length = (size_t)(end - command);
    if (strlen(script) < length || memcmp(script + strlen(script) - length, command, length) != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const environment[] = {"PORT=3000", NULL};
    /* With `env_file`, the reader names no .env, so no file of the machine is read. */
    struct config_options options = {.dialect = &supervisord_dialect,
                                     .env_file = "/dev/null",
                                     .purpose = CONFIG_TO_DESCRIBE,
                                     .environment = environment};
    struct load load = {.options = &options};
    struct config_report report = {0};
    struct document document;
    document_init(&document, &load);
    const struct source *source = source_from_bytes(&load, "Procfile", data, size);
    if (source && procfile_recognises(source))
        procfile_read(&document, source);
    struct spec *spec = resolve_document(&document);
    for (size_t i = 1; source && spec && load.errors == 0 && i < spec->count; i++)
        check_command(spec->nodes[i], source->text);
    document_free(&document);
    load_end(&load, &report);
    spec_release(spec);
    buffer_free(&report.text);
    return 0;
}

/* A supervisord file. It loads if and only if it converts, and then both dump the same. */
#include "config/config.h"
#include "fuzz.h"
#include "supervisord/config/dialect.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* The same file for every text, so that %(here)s stays the same. */
static const char *store(const void *bytes, size_t size)
{
    static char path[32];
    static int fd = -1;
    if (fd < 0 && (fd = memfd_create("supervisord", MFD_CLOEXEC)) >= 0)
        snprintf(path, sizeof path, "/dev/fd/%d", fd);
    if (ftruncate(fd, 0) != 0 || pwrite(fd, bytes, size, 0) != (ssize_t)size)
        abort();
    return path;
}

static bool dump(const char *path, struct buffer *out)
{
    struct config_report report = {0};
    struct spec *spec = config_load(&(struct config_options){.dialect = &supervisord_dialect,
                                                             .file = path,
                                                             .purpose = CONFIG_TO_DESCRIBE},
                                    &report);
    bool loaded = spec != NULL;
    if (loaded)
        config_dump(spec, out);
    spec_release(spec);
    buffer_free(&report.text);
    return loaded;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char header[] = "[supervisord]\n";
    /* Its patterns would wander over the machine's files. */
    if (memmem(data, size, "[include]", strlen("[include]")))
        return 0;

    struct buffer text = {0}, native = {0}, before = {0}, after = {0};
    struct config_report report = {0};
    buffer_add_text(&text, header);
    buffer_add(&text, data, size);
    const char *path = store(text.data, text.length);
    bool loads = dump(path, &before);
    if (config_convert(&supervisord_dialect, path, &native, &report) != loads)
        abort();
    if (loads && (!dump(store(native.data, native.length), &after) ||
                  strcmp(buffer_text(&before), buffer_text(&after)) != 0))
        abort();

    buffer_free(&report.text);
    buffer_free(&text);
    buffer_free(&native);
    buffer_free(&before);
    buffer_free(&after);
    return 0;
}

#include "supervisord/config/sections.h"

#include "config/dialect.h"

#include <stdlib.h>
#include <string.h>

struct file_dialect {
    struct config_dialect dialect;
    const struct file_request *request;
    struct supervisord_file *file;
};

static bool recognises_any(const struct source *source UNUSED)
{
    return true;
}

static void translate(struct document *document, const struct source *source)
{
    const struct file_dialect *ours =
        CONTAINER_OF(document->load->options->dialect, struct file_dialect, dialect);
    dialect_translate(document, source, ours->request, ours->file);
    if (ours->file->arena.failed || ours->file->included.failed)
        load_out_of_memory(document->load);
}

struct supervisord_file *supervisord_file_read(const struct file_request *request,
                                               struct config_report *report)
{
    struct supervisord_file *file = calloc(1, sizeof *file);
    if (!file) {
        report->errors++;
        report->text.failed = true;
        return NULL;
    }
    file->references = 1;
    struct file_dialect ours = {
        {.recognises = recognises_any, .translate = translate, .read_events = event_names_read},
        request,
        file};
    file->spec = config_load(&(struct config_options){.dialect = &ours.dialect,
                                                      .file = request->path,
                                                      .may_wait = !request->running},
                             report);
    if (file->spec)
        return file;
    supervisord_file_release(file);
    return NULL;
}

struct supervisord_file *supervisord_file_retain(struct supervisord_file *file)
{
    file->references++;
    return file;
}

void supervisord_file_release(struct supervisord_file *file)
{
    if (!file || --file->references > 0)
        return;
    spec_release(file->spec);
    arena_free(&file->arena);
    buffer_free(&file->included);
    free(file);
}

const struct group_config *supervisord_file_find_group(const struct supervisord_file *file,
                                                       const char *name)
{
    for (size_t i = 0; i < file->group_count; i++)
        if (strcmp(file->groups[i].name, name) == 0)
            return &file->groups[i];
    return NULL;
}

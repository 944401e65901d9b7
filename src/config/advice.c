#include "config/advice.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Why the file cannot be run, or NULL. */
static const char *file_fault(const char *directory, const char *file)
{
    char path[2 * PATH_MAX];
    struct stat status;
    snprintf(path, sizeof path, "%s/%s", *file == '/' ? "" : directory ? directory : ".", file);
    if (stat(path, &status) != 0)
        return strerror(errno);
    return S_ISREG(status.st_mode) && status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH)
               ? NULL
               : "it is not an executable file";
}

static const char *program_fault(const struct effective_settings *effective, const char *directory,
                                 const char *name)
{
    if (strchr(name, '/'))
        return file_fault(directory, name);
    const char *search = environment_find(&effective->environment, "PATH", strlen("PATH"));
    search = search ? search : load_getenv(effective->load, "PATH", strlen("PATH"));
    for (search = search ? search : SPEC_DEFAULT_PATH;; search++) {
        char file[PATH_MAX];
        int length = (int)strcspn(search, ":");
        snprintf(file, sizeof file, "%.*s%s%s", length, search, length ? "/" : "", name);
        if (!file_fault(directory, file))
            return NULL;
        if (!*(search += length))
            return strchr(name, '=') ? "no shell runs it; set variables with env"
                                     : "it is not found in PATH";
    }
}

static void advise_on_program(const struct effective_settings *effective,
                              const struct settings *settings, const struct entry *entry,
                              spec_words argv)
{
    const char *fault =
        entry && argv ? program_fault(effective, settings->process.directory, argv[0]) : NULL;
    if (fault)
        load_advise(effective->load, entry->origin, "%s: cannot run %.300s: %s", entry->key->name,
                    argv[0], fault);
}

static void advise_on_hooks(const struct effective_settings *effective,
                            const struct settings *settings, enum key_id id,
                            struct spec_commands commands)
{
    size_t next = 0;
    for (const struct entry *entry = effective->entries[id] ? effective->section->entries : NULL;
         entry && next < commands.count; entry = entry->next)
        if (entry->key == &keys[id] && !entry->faulty)
            advise_on_program(effective, settings, entry, commands.items[next++]);
}

/* Whether `mkdir` of the member or a scope above makes it, perhaps as a parent. */
static bool will_be_made(const struct effective_settings *effective, const char *directory)
{
    for (; effective; effective = effective->outer) {
        struct spec_directories made = effective->settings.process.directories;
        for (size_t i = 0; i < made.count; i++)
            if (text_is_within(made.items[i].path, directory))
                return true;
    }
    return false;
}

static bool is_missing(const struct effective_settings *effective, const char *directory)
{
    struct stat status;
    return (stat(directory, &status) != 0 || !S_ISDIR(status.st_mode)) &&
           !will_be_made(effective, directory);
}

static void advise_on_log(const struct effective_settings *effective, enum key_id id,
                          const struct spec_sink *sink)
{
    const struct entry *entry = effective->entries[id];
    const char *slash = entry && sink->kind == SINK_FILE ? strrchr(sink->path, '/') : NULL;
    if (!slash || slash == sink->path)
        return;
    char directory[PATH_MAX];
    snprintf(directory, sizeof directory, "%.*s", (int)(slash - sink->path), sink->path);
    if (is_missing(effective, directory))
        load_advise(effective->load, entry->origin,
                    "%s: there is no directory %s; the key mkdir would make it", entry->key->name,
                    directory);
}

void advise_on_member(const struct effective_settings *effective, const struct settings *settings)
{
    struct entry *const *entries = effective->entries;
    const char *directory = settings->process.directory;
    if (settings->argv) {
        advise_on_log(effective, KEY_LOG, &settings->log.out);
        advise_on_log(effective, KEY_LOG_STDERR, &settings->log.err);
    }
    if (settings->argv && entries[KEY_DIRECTORY] && directory && is_missing(effective, directory))
        load_advise(effective->load, entries[KEY_DIRECTORY]->origin,
                    "directory: there is no directory %s", directory);
    advise_on_program(effective, settings, entries[KEY_COMMAND], settings->argv);
    advise_on_program(effective, settings, entries[KEY_READY], settings->checks.ready.argv);
    advise_on_program(effective, settings, entries[KEY_HEALTH], settings->checks.health.argv);
    advise_on_program(effective, settings, entries[KEY_STOP_COMMAND], settings->hooks.stop_command);
    advise_on_program(effective, settings, entries[KEY_RELOAD_COMMAND],
                      settings->hooks.reload_command);
    advise_on_program(effective, settings, entries[KEY_ON_ERROR], settings->hooks.on_error);
    advise_on_hooks(effective, settings, KEY_CLEANUP, settings->hooks.cleanup);
    advise_on_hooks(effective, settings, KEY_ON_DISPOSE, settings->hooks.on_dispose);

    const struct spec_probe *ready = &settings->checks.ready;
    if (ready->kind == PROBE_DELAY && ready->delay >= settings->policy.start_timeout)
        load_advise(effective->load, entries[KEY_READY]->origin,
                    "ready: the delay is not shorter than start_timeout (%s), so every start fails",
                    duration_format(settings->policy.start_timeout).text);
}

void advise_on_deadlines(const struct document *document, const struct spec *spec)
{
    struct stop_time *times = stop_budget_compute(spec);
    if (!times) {
        load_out_of_memory(document->load);
        return;
    }
    for (size_t i = 0; i < spec->count; i++) {
        const struct spec_node *node = spec->nodes[i];
        if (times[i].wanted <= node->policy->deadline)
            continue;
        const struct section *section = document_find(document, node->parent ? node->path : "");
        const struct entry *entry = section ? section_find_entry(section, KEY_DEADLINE) : NULL;
        if (entry)
            load_advise(document->load, entry->origin,
                        "stopping %s can take %s, which passes its deadline of %s; what stops "
                        "last may be killed without its grace",
                        node->path, duration_format(times[i].wanted).text,
                        duration_format(node->policy->deadline).text);
    }
    free(times);
}

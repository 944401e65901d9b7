#include "supervisord/config/dialect.h"

#include "base/suggest.h"
#include "base/text.h"
#include "config/dialect.h"
#include "supervisord/config/sections.h"
#include "supervisord/config/translated_keys.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define NO_SERVER "scoped opens no HTTP server; use scopectl, or scoped-gateway for XML-RPC"

static const struct section_kind {
    const char *name;   /* with a colon if a name follows */
    const char *advice; /* for one that we ignore */
} section_kinds[] = {
    {"supervisord", NULL},
    {"program:", NULL},
    {"group:", NULL},
    {"eventlistener:", NULL},
    {"fcgi-program:", NULL},
    {"include", NULL},
    {"unix_http_server", NO_SERVER},
    {"inet_http_server", NO_SERVER " and a web page"},
    {"supervisorctl", "it is only for supervisorctl; use scopectl"},
    {"rpcinterface:", NO_SERVER},
    {"ctlplugin:", "there are no Python plug-ins; use scopectl"},
};

static const struct section_kind *find_kind(struct slice name)
{
    const char *colon = memchr(name.start, ':', slice_length(name));
    if (colon)
        name.end = colon + 1;
    for (size_t i = 0; i < COUNT_OF(section_kinds); i++)
        if (slice_is(name, section_kinds[i].name))
            return &section_kinds[i];
    return NULL;
}

static bool is_native(struct slice name)
{
    static const char *const kinds[] = {"scoped]", "scope:", "service:", "job:"};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (text_after_any_case(name.start, kinds[i]))
            return true;
    return false;
}

/* The file has [supervisord], or has other sections of supervisord and no native one. */
static bool is_supervisord_file(const struct source *source)
{
    bool foreign = false, native = false;
    for (const char *at = source->text; *at;) {
        struct slice line = {at, strchrnul(at, '\n')}, name;
        if (at[strspn(at, " \t")] == '[' && python_ini_is_header(line, &name)) {
            if (slice_is(name, "supervisord"))
                return true;
            foreign |= find_kind(name) != NULL;
            native |= is_native(name);
        }
        at = *line.end ? line.end + 1 : line.end;
    }
    return foreign && !native;
}

static void include_file(struct translation *translation, const char *path, struct origin from)
{
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists && status.st_dev == from.source->device && status.st_ino == from.source->inode)
        return; /* files = *.conf */
    if (!exists || access(path, R_OK) != 0) {
        load_warn(translation->load, from, "%s is skipped: %s", path, strerror(errno));
        return;
    }
    const struct source *source = source_read(translation->load, path, from);
    if (source)
        python_ini_read(&translation->ini, source);
    if (translation->file)
        buffer_add(&translation->file->included, path, strlen(path) + 1);
}

static void read_includes(struct translation *translation)
{
    struct load *load = translation->load;
    struct reader reader = {.translation = translation,
                            .stanza = python_ini_find(&translation->ini, "", slice_of("include"))};
    if (!reader.stanza)
        return;
    reader.stanza->used = true;
    struct value files = reader_required(&reader, "files");
    if (!files.text)
        return;

    struct slice rest = slice_of(files.text), word;
    while (python_take_word(&rest, &word) && !load_is_abandoned(load)) {
        const char *pattern = arena_strndup(&load->arena, word.start, slice_length(word));
        spec_words paths = pattern ? source_glob(load, pattern, files.origin) : NULL;
        if (paths && !*paths)
            load_warn(load, files.origin,
                      translation->file ? "No file matches via include \"%s\""
                                        : "no file matches %s",
                      pattern);
        for (; paths && *paths && !load_is_abandoned(load); paths++)
            include_file(translation, *paths, files.origin);
    }

    struct origin last = reader_raw(&reader, "files").origin;
    if (last.source != files.origin.source)
        load_warn(load, last,
                  "files is ignored: an included file cannot include others; name "
                  "them in %s",
                  files.origin.source->name);
}

static void report_key(struct load *load, const struct assignment *assignment)
{
    static const char *const known[] = {
        "autorestart",
        "autostart",
        "buffer_size",
        "childlogdir",
        "command",
        "directory",
        "environment",
        "events",
        "exitcodes",
        "files",
        "killasgroup",
        "logfile",
        "loglevel",
        "minfds",
        "minprocs",
        "nodaemon",
        "numprocs",
        "numprocs_start",
        "pidfile",
        "priority",
        "process_name",
        "programs",
        "redirect_stderr",
        "socket",
        "socket_mode",
        "socket_owner",
        "startretries",
        "startsecs",
        "stderr_events_enabled",
        "stderr_logfile",
        "stderr_logfile_backups",
        "stderr_logfile_maxbytes",
        "stderr_syslog",
        "stdout_events_enabled",
        "stdout_logfile",
        "stdout_logfile_backups",
        "stdout_logfile_maxbytes",
        "stdout_syslog",
        "stopasgroup",
        "stopsignal",
        "stopwaitsecs",
        "umask",
        "user",
    };
    struct suggestion nearest = {.typed = assignment->key};
    for (size_t i = 0; i < COUNT_OF(known); i++)
        suggestion_consider(&nearest, known[i]);
    bool suggests = nearest.best && strcmp(nearest.best, assignment->key) != 0;
    load_warn(load, assignment->origin, "%.200s is ignored: it has no effect in [%.200s]%s%s%s",
              assignment->key, assignment->stanza->name, suggests ? "; did you mean " : "",
              suggests ? nearest.best : "", suggests ? "?" : "");
}

/* Warns of the sections and keys that the translation has not read. */
static void report_unused(struct translation *translation)
{
    struct load *load = translation->load;
    for (const struct stanza *stanza = translation->ini.stanzas; stanza && !load_is_abandoned(load);
         stanza = stanza->next) {
        if (!stanza->used && strcmp(stanza->name, "DEFAULT") != 0) {
            const struct section_kind *kind = find_kind(slice_of(stanza->name));
            const char *advice =
                "supervisord has no such section; a program's is [program:NAME], in lower case";
            if (kind && kind->advice)
                advice = translation->file ? "there are no Python plug-ins" : kind->advice;
            load_warn(load, stanza->origin, "[%.200s] is ignored: %s", stanza->name, advice);
            continue;
        }
        for (const struct assignment *each = stanza->assignments; each; each = each->next)
            if (!each->used && !stanza->explained)
                report_key(load, each);
    }
}

void dialect_translate(struct document *document, const struct source *source,
                       const struct file_request *request, struct supervisord_file *file)
{
    struct load *load = document->load;
    struct translation translation = {.load = load,
                                      .arena = &load->arena,
                                      .document = document,
                                      .ini.load = load,
                                      .owns_root = !source->includer,
                                      .request = request,
                                      .file = file};
    unsigned errors_before = load->errors;
    python_ini_read(&translation.ini, source);
    read_includes(&translation);

    struct section *root = NULL;
    if (translation.owns_root)
        root = document_add_section(document, SPEC_SCOPE, "", (struct origin){source, 1});
    globals_translate(&translation, root);
    translated_keys_write(&(struct translated_keys){.translation = &translation}, root, NULL);
    if (!load_is_abandoned(load))
        groups_translate(&translation);
    /* After an error, keys are unused only because the reading gave up on them. */
    if (load->errors == errors_before)
        report_unused(&translation);

    exports_end_lookups(&translation.environment);
    python_ini_free(&translation.ini);
}

static void translate_file(struct document *document, const struct source *source)
{
    dialect_translate(document, source, NULL, NULL);
}

const struct config_dialect supervisord_dialect = {
    .recognises = is_supervisord_file,
    .translate = translate_file,
    .read_events = event_names_read,
};

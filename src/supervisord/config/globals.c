#include "supervisord/config/sections.h"

#include "base/text.h"
#include "config/quote.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

static void add_text(const struct reader *reader, struct section *root, const char *key,
                     struct value value)
{
    if (!value.text || !*value.text)
        return;
    struct buffer quoted = {0};
    quote_value(&quoted, value.text);
    const char *native = arena_keep(reader->translation->arena, &quoted);
    if (native)
        document_add_entry(reader->translation->document, root, key, native, value.origin);
}

static void add_minimum(const struct reader *reader, struct section *root, const char *key,
                        const char *resource, int64_t usual)
{
    int64_t least = 0;
    struct value value = reader_integer(reader, key, &least);
    if (least > usual) {
        value.text = arena_printf(reader->translation->arena, "%s>=%" PRId64, resource, least);
        add_text(reader, root, "rlimit", value);
    }
}

static bool has_listener(const struct python_ini *ini)
{
    for (const struct stanza *stanza = ini->stanzas; stanza; stanza = stanza->next)
        if (text_after(stanza->name, "eventlistener:"))
            return true;
    return false;
}

static void translate_identity(const struct reader *reader, struct section *root)
{
    struct value pidfile = reader_text(reader, "pidfile");
    /* Only an event listener is likely to look for what supervisord has by default. */
    if (!pidfile.text && has_listener(&reader->translation->ini))
        pidfile.text = "supervisord.pid";
    if (pidfile.text && *pidfile.text && !logs_is_device(pidfile.text))
        add_text(reader, root, "pid_file", reader_resolve_path(reader, pidfile));

    add_text(reader, root, "daemon_user", reader_text(reader, "user"));
    add_minimum(reader, root, "minfds", "nofile", GLOBALS_USUAL_MINFDS);
    add_minimum(reader, root, "minprocs", "nproc", GLOBALS_USUAL_MINPROCS);
}

static void ignore_unless(const struct reader *reader, const char *key, const char *ours,
                          const char *advice)
{
    struct value value = reader_text(reader, key);
    if (value.text && strcasecmp(value.text, ours) != 0)
        reader_ignore(reader, key, advice);
}

static void ignore_if_true(const struct reader *reader, const char *key, const char *advice)
{
    bool wanted = false;
    reader_boolean(reader, key, &wanted);
    if (wanted)
        reader_ignore(reader, key, advice);
}

static void explain_background(const struct reader *reader)
{
    bool stays = false;
    struct value nodaemon = reader_boolean(reader, "nodaemon", &stays);
    if (!stays)
        load_warn(reader->translation->load, nodaemon.origin,
                  "scoped never goes into the background, as if nodaemon=true; to run it there, "
                  "use its systemd unit");
    /* What [DEFAULT] says of these two is meant for the programs. */
    const struct python_ini *ini = &reader->translation->ini;
    if (python_ini_has_own(ini, reader->stanza, "directory"))
        reader_ignore(reader, "directory",
                      "supervisord uses it only in the background; start scoped there, or set "
                      "directory on the programs");
    if (python_ini_has_own(ini, reader->stanza, "umask"))
        ignore_unless(reader, "umask", "022",
                      "supervisord uses it only in the background; set umask on the programs");
}

static void explain_log(const struct reader *reader)
{
    struct value logfile = reader_text(reader, "logfile");
    if (logfile.text && !logs_is_device(logfile.text))
        reader_ignore(reader, "logfile", "scoped's own messages go to stderr; redirect that");
    /* These keys only describe supervisord's own log file. */
    reader_raw(reader, "logfile_maxbytes");
    reader_raw(reader, "logfile_backups");

    ignore_unless(reader, "loglevel", "info", "scoped has one level, and --trace for more");
    ignore_if_true(reader, "silent", "scoped's own messages go to stderr; redirect that");
    ignore_if_true(reader, "strip_ansi", "output is kept as it is; set NO_COLOR=1 in environment");
    ignore_unless(reader, "identifier", "supervisor", "listeners always see server:supervisor");
    reader_raw(reader, "nocleanup"); /* no log is ever removed */
}

/* supervisord expands this key twice, and last: the other keys do not see its variables. */
static void read_environment(const struct reader *reader)
{
    struct translation *translation = reader->translation;
    struct value value = reader_expand(reader, "environment", reader_text(reader, "environment"));
    exports_read(&translation->environment, translation->load, value.text, value.origin);
}

static void read_for_scoped(const struct reader *reader, struct section *root)
{
    if (root)
        translate_identity(reader, root);
    explain_background(reader);
    explain_log(reader);
    reader->translation->child_log_directory =
        reader_resolve_path(reader, reader_text(reader, "childlogdir"));
    read_environment(reader);
}

static void read_for_supervisord(struct reader *reader)
{
    struct translation *translation = reader->translation;
    const struct file_request *request = translation->request;
    struct globals *globals = &translation->file->globals;
    reader->overrides = request->overrides;
    translation->directory = request->directory;
    daemon_keys_read(reader, globals);
    read_environment(reader);
    daemon_keys_read_servers(translation, globals);

    translation->globals = request->running ? request->running : globals;
    /* The programs' logs are opened after the daemon has gone there. */
    if (translation->globals->directory && !translation->globals->nodaemon)
        translation->directory = translation->globals->directory;
}

void globals_translate(struct translation *translation, struct section *root)
{
    struct reader reader = {.translation = translation,
                            .stanza =
                                python_ini_find(&translation->ini, "", slice_of("supervisord"))};
    if (!reader.stanza) {
        if (translation->file)
            load_abandon(translation->load, (struct origin){0},
                         ".ini file does not include supervisord section");
        return;
    }
    reader.stanza->used = true;
    if (translation->file)
        read_for_supervisord(&reader);
    else
        read_for_scoped(&reader, root);
}

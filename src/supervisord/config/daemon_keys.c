/* [supervisord] and the HTTP servers, for the program that obeys all of their keys. */
#include "supervisord/config/sections.h"

#include "base/ids.h"
#include "base/port.h"
#include "base/random.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { DEFAULT_SOCKET_MODE = 0700 };

static struct value text_or(const struct reader *reader, const char *key, const char *fallback)
{
    struct value value = reader_text(reader, key);
    if (!value.text)
        value.text = fallback;
    return value;
}

static const char *keep_file(const struct reader *reader, struct value path)
{
    return reader_keep(reader, reader_check_parent(reader, reader_resolve_path(reader, path)).text);
}

static const char *keep_directory(const struct reader *reader, struct value path)
{
    path = reader_resolve_path(reader, path);
    if (path.text && !reader_is_directory(path.text))
        load_error(reader->translation->load, path.origin, "%s is not an existing directory",
                   path.text);
    return reader_keep(reader, path.text);
}

static const char *temporary_directory(struct load *load)
{
    static const char *const variables[] = {"TMPDIR", "TEMP", "TMP"};
    static const char *const usual[] = {"/tmp", "/var/tmp", "/usr/tmp"};
    for (size_t i = 0; i < COUNT_OF(variables) + COUNT_OF(usual); i++) {
        const char *path = i < COUNT_OF(variables)
                               ? load_getenv(load, variables[i], strlen(variables[i]))
                               : usual[i - COUNT_OF(variables)];
        if (path && reader_is_directory(path) && access(path, W_OK) == 0)
            return path;
    }
    return ".";
}

static enum log_level read_level(const struct reader *reader)
{
    static const struct {
        const char *name;
        enum log_level level;
    } levels[] = {{"critical", LOG_LEVEL_CRITICAL}, {"error", LOG_LEVEL_ERROR},
                  {"warn", LOG_LEVEL_WARN},         {"info", LOG_LEVEL_INFO},
                  {"debug", LOG_LEVEL_DEBUG},       {"trace", LOG_LEVEL_TRACE},
                  {"blather", LOG_LEVEL_BLATHER}};
    struct value value = text_or(reader, "loglevel", "info");
    for (size_t i = 0; i < COUNT_OF(levels); i++)
        if (strcasecmp(value.text, levels[i].name) == 0)
            return levels[i].level;
    reader_refuse(reader, "loglevel", value,
                  "critical, error, warn, info, debug, trace or blather");
    return LOG_LEVEL_INFO;
}

static void read_logs(const struct reader *reader, struct globals *globals)
{
    struct value logfile = text_or(reader, "logfile", "supervisord.log");
    globals->logfile = strcmp(logfile.text, "syslog") == 0 ? "syslog" : keep_file(reader, logfile);
    reader_size(reader, "logfile_maxbytes", &globals->logfile_maxbytes);
    reader_integer(reader, "logfile_backups", &globals->logfile_backups);
    globals->logfile_backups = clamp(globals->logfile_backups, 0, LIMIT_BACKUPS);
    globals->loglevel = read_level(reader);
    globals->childlogdir = keep_directory(
        reader, text_or(reader, "childlogdir", temporary_directory(reader->translation->load)));
    reader_boolean(reader, "silent", &globals->silent);
    reader_boolean(reader, "nocleanup", &globals->nocleanup);
    reader_boolean(reader, "strip_ansi", &globals->strip_ansi);
    globals->secret = random_number();
}

void daemon_keys_read(const struct reader *reader, struct globals *globals)
{
    *globals = (struct globals){.umask = 022,
                                .logfile_maxbytes = LOGS_DEFAULT_MAXBYTES,
                                .logfile_backups = LOGS_DEFAULT_BACKUPS,
                                .minfds = GLOBALS_USUAL_MINFDS,
                                .minprocs = GLOBALS_USUAL_MINPROCS};
    globals->user = reader_keep(reader, reader_text(reader, "user").text);
    globals->directory = keep_directory(reader, reader_text(reader, "directory"));
    globals->pidfile = keep_file(reader, text_or(reader, "pidfile", "supervisord.pid"));
    globals->identifier = reader_keep(reader, text_or(reader, "identifier", "supervisor").text);
    reader_octal(reader, "umask", &globals->umask);
    reader_integer(reader, "minfds", &globals->minfds);
    reader_integer(reader, "minprocs", &globals->minprocs);
    reader_boolean(reader, "nodaemon", &globals->nodaemon);
    read_logs(reader, globals);
}

static void read_owner(const struct reader *reader, struct server_config *server)
{
    struct value owner = reader_text(reader, "chown");
    if (!owner.text)
        return;
    const char *colon = strchrnul(owner.text, ':');
    const char *name =
        arena_strndup(reader->translation->arena, owner.text, (size_t)(colon - owner.text));
    gid_t users_own, group = (gid_t)-1;
    if (!name || !id_of_user(name, &server->user, &users_own) ||
        (*colon && !id_of_group(colon + 1, &group)))
        reader_refuse(reader, "chown", owner, "an existing USER or USER:GROUP");
    server->group = group;
}

static void read_unix_server(const struct reader *reader, struct server_config *server)
{
    int64_t mode = DEFAULT_SOCKET_MODE;
    server->path =
        reader_keep(reader, reader_resolve_path(reader, reader_required(reader, "file")).text);
    reader_octal(reader, "chmod", &mode);
    server->mode = (int)(mode & 07777);
    read_owner(reader, server);
}

static void read_inet_server(const struct reader *reader, struct server_config *server)
{
    struct arena *arena = &reader->translation->file->arena;
    struct value address = reader_required(reader, "port");
    if (!address.text)
        return;
    const char *colon = strrchr(address.text, ':');
    int64_t port;
    if (!python_integer(slice_of(colon ? colon + 1 : address.text), 10, &port) || port < 1 ||
        port > PORT_HIGHEST) {
        reader_refuse(reader, "port", address, "PORT or HOST:PORT");
        return;
    }
    bool is_any = !colon || text_after(address.text, "*:");
    server->host = arena_strndup(arena, address.text, is_any ? 0 : (size_t)(colon - address.text));
    server->port = arena_printf(arena, "%d", (int)port);
}

static struct server_config read_server(const struct reader *reader, bool is_unix)
{
    struct server_config server = {
        .section = reader_keep(reader, reader->stanza->name),
        .user = (id_t)-1,
        .group = (id_t)-1,
        .username = reader_keep(reader, reader_text(reader, "username").text),
        .password = reader_keep(reader, reader_text(reader, "password").text),
    };
    if (!server.username != !server.password)
        load_error(reader->translation->load, reader->stanza->origin,
                   "Section [%s] contains incomplete authentication: If a username or a password "
                   "is specified, both the username and password must be specified",
                   reader->stanza->name);
    if (server.username && !*server.username)
        server.username = server.password = NULL;
    if (is_unix)
        read_unix_server(reader, &server);
    else
        read_inet_server(reader, &server);
    return server;
}

/* The first unix server, or else the last inet one. */
static const char *url_for_children(const struct globals *globals, struct arena *arena)
{
    const struct server_config *server = NULL;
    for (size_t i = 0; i < globals->server_count && !(server && server->path); i++)
        server = &globals->servers[i];
    if (server && server->path)
        return arena_printf(arena, "unix://%s", server->path);
    if (server && server->host && server->port)
        return arena_printf(arena, "http://%s:%s", *server->host ? server->host : "localhost",
                            server->port);
    return NULL;
}

static bool is_main_interface(const struct reader *reader)
{
    struct value factory = reader_raw(reader, "supervisor.rpcinterface_factory");
    return text_equal(factory.text, "supervisor.rpcinterface:make_main_rpcinterface") &&
           strcmp(reader->stanza->name, "rpcinterface:supervisor") == 0;
}

void daemon_keys_read_servers(struct translation *translation, struct globals *globals)
{
    struct arena *arena = &translation->file->arena;
    struct buffer servers = {0};
    for (struct stanza *stanza = translation->ini.stanzas; stanza; stanza = stanza->next) {
        struct reader reader = {.translation = translation, .stanza = stanza};
        bool is_unix = text_after(stanza->name, "unix_http_server");
        if (is_unix || text_after(stanza->name, "inet_http_server")) {
            struct server_config server = read_server(&reader, is_unix);
            buffer_add(&servers, &server, sizeof server);
            stanza->used = true;
        } else if (strcmp(stanza->name, "supervisorctl") == 0) {
            stanza->used = stanza->explained = true;
        } else if (text_after(stanza->name, "rpcinterface:") && is_main_interface(&reader)) {
            stanza->used = globals->has_rpcinterface = true;
        }
    }
    globals->servers =
        reader_keep_array(translation, &servers, sizeof *globals->servers, &globals->server_count);
    globals->server_url = url_for_children(globals, arena);
}

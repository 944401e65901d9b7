/* The values that name files, logs and sockets. */
#include "config/value.h"

#include "base/port.h"
#include "base/safe_open.h"
#include "base/socket_path.h"
#include "base/suggest.h"
#include "base/text.h"
#include "config/source.h"
#include "spec/layout.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { ALL_MODE_BITS = 07777 };

/* What follows the prefix and its blanks, or NULL. */
static const char *after(const char *text, const char *prefix)
{
    const char *rest = text_after_any_case(text, prefix);
    return rest ? rest + strspn(rest, BLANKS) : NULL;
}

const char *value_read_path(struct reading *reading, const char *text)
{
    const struct source *source = reading->origin.source;
    if (!*text)
        error_set(&reading->error, "the path is empty");
    else if (strlen(text) >= PATH_MAX)
        error_set(&reading->error, "the path is longer than %d bytes", PATH_MAX - 1);
    else if (text[0] == '~' && (text[1] == '/' || !text[1]))
        error_set(&reading->error, "~ is not expanded; write ${HOME}");
    else
        return path_resolve(reading->arena, source ? source->directory : "/", text);
    return NULL;
}

static bool read_path(struct reading *reading, const char *text, void *field)
{
    return (*(const char **)field = value_read_path(reading, text)) != NULL;
}

const struct value_type value_path = {.read = read_path, .dump = value_dump_text};

static bool add_path(struct reading *reading, const char *path, spec_words *paths)
{
    size_t count = spec_words_count(*paths);
    const char **grown = path ? value_grow(reading, *paths, count, sizeof *grown) : NULL;
    if (!grown)
        return false;
    grown[count] = path;
    *paths = grown;
    return true;
}

static bool read_paths(struct reading *reading, const char *text, void *field)
{
    return add_path(reading, value_read_path(reading, text), field);
}

const struct value_type value_paths = {
    .syntax = SYNTAX_LINES, .read = read_paths, .dump = value_dump_words};

/* As in .gitignore, a lone name counts at any depth, also with ** or a slash around it. */
static bool read_ignored(struct reading *reading, const char *text, void *field)
{
    if (*text == '!')
        return error_set(&reading->error, "a pattern cannot be negated; name the file in watch");
    const char *name = text_skip(text, "**/"), *rest = name + strcspn(name, "/");
    bool is_name = rest > name && !text_is(".", name, (size_t)(rest - name)) &&
                   (!*rest || strcmp(rest, "/") == 0 || strcmp(rest, "/**") == 0);
    return is_name ? add_path(reading, value_copy(reading, name, (size_t)(rest - name)), field)
                   : read_paths(reading, text, field);
}

const struct value_type value_ignored = {
    .syntax = SYNTAX_LINES, .read = read_ignored, .dump = value_dump_words};

static bool read_directory(struct reading *reading, const char *text, void *field)
{
    /* "inherit:PATH" stays as written, for the child to enter from the daemon's directory. */
    const char *from_daemon = text_after(text, "inherit:");
    *(const char **)field = from_daemon;
    if (from_daemon)
        return *from_daemon || error_set(&reading->error, "no path follows inherit:");
    return value_is_word(text, "inherit") || read_path(reading, text, field);
}

const struct value_type value_directory = {.read = read_directory, .dump = value_dump_text};

/* PATH or PATH:MODE. Only digits after the last colon are a mode. */
static bool read_directories(struct reading *reading, const char *text, void *field)
{
    struct spec_directories *list = field;
    struct spec_directory directory = {.mode = -1};
    const char *colon = strrchr(text, ':');
    if (colon && colon[1] && !colon[1 + strspn(colon + 1, "0123456789")]) {
        char *end;
        unsigned long mode = strtoul(colon + 1, &end, 8);
        if (*end || mode > ALL_MODE_BITS)
            return error_set(&reading->error, "'%.100s' is not an octal mode such as 750",
                             colon + 1);
        directory.mode = (int)mode;
        text = value_copy(reading, text, (size_t)(colon - text));
    }
    if (!text || !(directory.path = value_read_path(reading, text)))
        return false;
    struct spec_directory *grown = value_grow(reading, list->items, list->count, sizeof *grown);
    if (!grown)
        return false;
    grown[list->count++] = directory;
    list->items = grown;
    return true;
}

static void dump_directories(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_directories *list = field;
    buffer_add_char(out, '[');
    for (size_t i = 0; i < list->count; i++) {
        buffer_add_text(out, i > 0 ? ", {\"path\": " : "{\"path\": ");
        text_add_json_string(out, list->items[i].path);
        if (list->items[i].mode >= 0)
            buffer_printf(out, ", \"mode\": \"%03o\"", (unsigned)list->items[i].mode);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
}

const struct value_type value_directories = {
    .syntax = SYNTAX_LINES, .read = read_directories, .dump = dump_directories};

static bool read_sink(struct reading *reading, const char *text, void *field)
{
    struct spec_sink *sink = field;
    struct suggestion suggestion = {.typed = text};
    sink->path = NULL;
    for (sink->kind = 0; sink->kind < SINK_FILE; sink->kind++)
        if (value_is_word(text, sink_kind_names.items[sink->kind]))
            return true;
    for (size_t i = 0; i < SINK_FILE && !strpbrk(text, "./"); i++)
        suggestion_consider(&suggestion, sink_kind_names.items[i]);
    if (suggestion.best)
        load_advise(reading->load, reading->origin, "%s: '%s' is a file; did you mean '%s'?",
                    reading->key->name, text, suggestion.best);
    return read_path(reading, text, &sink->path);
}

static void dump_sink(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_sink *sink = field;
    text_add_json_string(out,
                         sink->kind == SINK_FILE ? sink->path : sink_kind_names.items[sink->kind]);
}

const struct value_type value_sink = {.read = read_sink, .dump = dump_sink};

static bool read_socket_path(struct reading *reading, const char *text, const char **path)
{
    if (!read_path(reading, text, path))
        return false;
    /* A longer path is reached through its directory's descriptor: see safe_bind. */
    size_t longest_name = SOCKET_PATH_SIZE - 1 - sizeof(struct safe_pin);
    return strlen(*path) < SOCKET_PATH_SIZE || strlen(text_last_name(*path)) <= longest_name ||
           reading->load->options->purpose == CONFIG_TO_DESCRIBE ||
           error_set(&reading->error,
                     "a socket's path can have %d bytes, or else its last name %zu, and this is "
                     "too long: %s",
                     SOCKET_PATH_SIZE - 1, longest_name, *path);
}

bool value_read_unix_address(struct reading *reading, const char *text, const char **path)
{
    if (*text != '@')
        return read_socket_path(reading, text_skip(text, "//"), path);
    size_t length = strlen(text);
    if (length == 1 || length >= SOCKET_PATH_SIZE)
        return error_set(&reading->error, "the name of an abstract socket must have 1 to %d bytes",
                         SOCKET_PATH_SIZE - 2);
    return (*path = value_copy(reading, text, length)) != NULL;
}

static bool read_socket(struct reading *reading, const char *text, void *field)
{
    struct spec_daemon *daemon = field;
    daemon->no_socket = value_is_word(text, "none");
    return daemon->no_socket || read_path(reading, text, &daemon->socket);
}

static void dump_socket(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_daemon *daemon = field;
    text_add_json_string(out, daemon->no_socket ? "none" : daemon->socket);
}

const struct value_type value_socket = {.read = read_socket, .dump = dump_socket};

bool value_read_host(struct reading *reading, const char *text, const char **host,
                     const char **port)
{
    bool bracketed = *text == '[';
    const char *name = text + bracketed;
    size_t length = strcspn(name, bracketed ? "]/@ \t\n\r" : ":/@ \t\n\r");
    const char *rest = name + length + (bracketed && name[length] == ']');
    bool has_port = *rest == ':' && rest[1] && !strchr(rest + 1, ':');
    if (length == 0 || (bracketed && name[length] != ']') || (!has_port && (*rest || !*port)))
        return error_set(&reading->error,
                         "'%.100s' is not HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080", text);
    int64_t number;
    if (has_port && (rest[1 + strspn(rest + 1, "0123456789")] ||
                     !value_read_integer(reading, rest + 1, 1, PORT_HIGHEST, &number)))
        return error_set(&reading->error, "'%.100s' is not a port from 1 to %d", rest + 1,
                         PORT_HIGHEST);
    *port = has_port ? rest + 1 : *port;
    return (*host = value_copy(reading, name, length)) != NULL;
}

static bool read_address(struct reading *reading, const char *text, struct spec_address *address)
{
    const char *rest;
    if ((rest = after(text, "tcp:"))) {
        rest = text_skip(rest, "//");
        if (value_read_host(reading, rest, &address->host, &address->port))
            address->text = arena_printf(reading->arena, "tcp:%s", rest);
    } else if ((rest = after(text, "unix:"))) {
        if (value_read_unix_address(reading, rest, &address->path))
            address->text = arena_printf(reading->arena, "unix:%s", address->path);
    } else {
        error_set(&reading->error, "'%.100s' is not tcp:HOST:PORT or unix:PATH", text);
    }
    return address->text != NULL;
}

static bool read_addresses(struct reading *reading, const char *text, void *field)
{
    struct spec_triggers *triggers = CONTAINER_OF(field, struct spec_triggers, listen);
    struct spec_address address = {.mode = -1};
    if (!read_address(reading, text, &address))
        return false;
    for (size_t i = 0; i < triggers->listen_count; i++)
        if (strcmp(triggers->listen[i].text, address.text) == 0)
            return error_set(&reading->error, "%s is given twice", address.text);
    struct spec_address *grown =
        value_grow(reading, triggers->listen, triggers->listen_count, sizeof *grown);
    if (!grown)
        return false;
    grown[triggers->listen_count++] = address;
    triggers->listen = grown;
    return true;
}

static void dump_addresses(struct buffer *out, const struct key *key UNUSED, const void *field)
{
    const struct spec_triggers *triggers = CONTAINER_OF(field, struct spec_triggers, listen);
    buffer_add_char(out, '[');
    for (size_t i = 0; i < triggers->listen_count; i++) {
        buffer_add_text(out, i > 0 ? ", " : "");
        text_add_json_string(out, triggers->listen[i].text);
    }
    buffer_add_char(out, ']');
}

const struct value_type value_addresses = {
    .syntax = SYNTAX_LINES, .read = read_addresses, .dump = dump_addresses};

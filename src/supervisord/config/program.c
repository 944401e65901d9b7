#include "supervisord/config/sections.h"

#include "base/signals.h"
#include "base/text.h"
#include "config/quote.h"
#include "supervisord/config/python.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#define SECONDS_MAX (INT64_C(99) * 365 * 24 * 3600)

static const char *check_name(struct translation *translation, struct value name)
{
    if (!name.text)
        return NULL;
    struct slice stripped = python_strip(slice_of(name.text));
    const char *text = arena_strndup(translation->arena, stripped.start, slice_length(stripped));
    if (!text || !strpbrk(text, " :/"))
        return text;
    load_error(translation->load, name.origin,
               "the name \"%.200s\" has a space, a colon or a slash in it", text);
    return NULL;
}

const char *program_name_of(struct translation *translation, const struct stanza *stanza)
{
    return check_name(translation, (struct value){strchr(stanza->name, ':') + 1, stanza->origin});
}

static void translate_command(const struct reader *reader, struct instance *instance)
{
    struct value command = reader_required(reader, "command");
    if (!command.text)
        return;
    struct buffer words = {0}, native = {0};
    struct error error = {.message = "it is empty"};
    if (shlex_split_command(command.text, &words, &error) && words.length && *words.data) {
        for (size_t at = 0; at < words.length; at += strlen(words.data + at) + 1) {
            buffer_add_text(&native, at ? " " : "");
            quote_word(&native, words.data + at);
        }
    } else if (reader->translation->file) {
        instance->config.bad_command =
            *command.text
                ? arena_printf(&reader->translation->file->arena, "can't parse command '%s': %s",
                               command.text, error.message)
                : "command is empty";
        buffer_add_text(&native, "/dev/null"); /* which cannot be run */
    } else {
        /* supervisord runs such a file, and only this program fails. */
        load_warn(reader->translation->load, command.origin,
                  "command: %s; `false` runs in its place, so the program will fail to start",
                  error.message);
        buffer_add_text(&native, "false");
    }
    native.failed |= words.failed;
    buffer_free(&words);
    instance->config.command = reader_keep(reader, command.text);
    translated_keys_put(&instance->translated, KEY_COMMAND, command,
                        arena_keep(reader->translation->arena, &native));
}

static struct value read_unless_empty(const struct reader *reader, const char *key)
{
    struct value value = reader_text(reader, key);
    if (value.text && !*value.text) {
        reader_ignore(reader, key, "it is empty");
        value.text = NULL;
    }
    return value;
}

/* The native `directory` key would rewrite any other path. */
static bool is_clean_absolute_path(const char *path)
{
    for (const char *dots = path; (dots = strstr(dots, "/.")); dots++)
        if (strspn(dots + 1, ".") == strcspn(dots + 1, "/"))
            return false;
    return *path == '/';
}

static void translate_directory(const struct reader *reader, struct translated_keys *translated)
{
    struct value directory = read_unless_empty(reader, "directory");
    if (directory.text && !is_clean_absolute_path(directory.text))
        directory.text = arena_printf(reader->translation->arena, "inherit:%s", directory.text);
    translated_keys_put_text(translated, KEY_DIRECTORY, directory);
}

static void translate_setup(const struct reader *reader, struct translated_keys *translated)
{
    struct translation *translation = reader->translation;
    translated_keys_put_text(translated, KEY_USER, read_unless_empty(reader, "user"));

    int64_t mask;
    struct value umask = reader_octal(reader, "umask", &mask);
    if (umask.text)
        translated_keys_put(translated, KEY_UMASK, umask,
                            arena_printf(translation->arena, "%03o", (unsigned)(mask & 0777)));
}

static void translate_serverurl(const struct reader *reader, struct instance *instance)
{
    struct translation *translation = reader->translation;
    struct value url = reader_text(reader, "serverurl");
    if (url.text && strcasecmp(url.text, "AUTO") == 0)
        url.text = NULL;
    if (!translation->file) {
        if (url.text)
            reader_ignore(reader, "serverurl",
                          "scoped opens no HTTP server; use scopectl and $SCOPED_SOCKET");
        return;
    }
    instance->config.serverurl = reader_keep(reader, url.text);
    if (!url.text && !(url.text = translation->globals->server_url))
        return;
    struct buffer entry = {0};
    buffer_add_text(&entry, "SUPERVISOR_SERVER_URL=");
    quote_value(&entry, url.text);
    translated_keys_put(&instance->translated, KEY_ENV, url,
                        arena_keep(translation->arena, &entry));
}

static void translate_start(const struct reader *reader, struct instance *instance)
{
    struct translated_keys *translated = &instance->translated;
    struct translation *translation = reader->translation;
    struct value section = {"", reader->stanza->origin};
    bool autostart = true;
    struct value value = reader_boolean(reader, "autostart", &autostart);
    translated_keys_put(translated, KEY_AUTOSTART, value, autostart ? "yes" : "no");
    if (!autostart)
        translated_keys_put(translated, KEY_KEEP_PLACE, value, "yes");
    translated_keys_put(translated, KEY_ROLE, section, "optional");

    int64_t seconds = 1, retries = 3;
    reader_integer(reader, "startsecs", &seconds);
    if (seconds > 0)
        translated_keys_put(
            translated, KEY_READY, section,
            arena_printf(translation->arena, "delay:%" PRId64 "s", clamp(seconds, 0, SECONDS_MAX)));
    translated_keys_put(translated, KEY_AWAIT_READY, section, "no");

    value = reader_integer(reader, "startretries", &retries);
    instance->config.startsecs = seconds;
    instance->config.startretries = retries;
    if (!value.text)
        return;
    const char *count =
        retries > keys[KEY_START_RETRIES].most
            ? "forever"
            : arena_printf(translation->arena, "%" PRId64, retries < 0 ? 0 : retries);
    translated_keys_put(translated, KEY_START_RETRIES, value, count);
    translated_keys_put(translated, KEY_RESTART_RETRIES, value, count);
}

static void translate_autorestart(const struct reader *reader, struct translated_keys *translated)
{
    struct value value = reader_text(reader, "autorestart");
    bool restarts;
    if (!value.text || strcasecmp(value.text, "unexpected") == 0)
        return;
    if (reader_parse_boolean(value.text, &restarts))
        translated_keys_put(translated, KEY_RESTART, value, restarts ? "always" : "never");
    else
        reader_refuse(reader, "autorestart", value, "true, false or unexpected");
}

static void translate_exitcodes(const struct reader *reader, struct translated_keys *translated)
{
    struct value value = reader_text(reader, "exitcodes");
    if (!value.text || !*value.text) {
        translated_keys_put(translated, KEY_SUCCESS_CODES, value, "none");
        return;
    }
    struct buffer codes = {0};
    for (struct slice rest = slice_of(value.text), item; reader_take_item(&rest, &item);) {
        int64_t code;
        if (!python_integer(item, 10, &code) || code < 0 || code > 255) {
            value = reader_refuse(reader, "exitcodes", value, "numbers from 0 to 255, with commas");
            break;
        }
        buffer_printf(&codes, "%s%d", codes.length ? " " : "", (int)code);
    }
    translated_keys_put(translated, KEY_SUCCESS_CODES, value,
                        arena_keep(reader->translation->arena, &codes));
}

/* Python has a few names that we do not. Returns -1 for what is no signal. */
static int parse_signal(const char *text)
{
    static const char *const aliases[][2] = {{"IOT", "ABRT"}, {"CLD", "CHLD"}, {"POLL", "IO"}};
    int64_t number;
    if (python_integer(slice_of(text), 10, &number))
        return number >= 0 && number <= 64 ? (int)number : -1;
    text = text_skip(text, "SIG");
    for (size_t i = 0; i < COUNT_OF(aliases); i++)
        if (strcasecmp(text, aliases[i][0]) == 0)
            text = aliases[i][1];
    int signal = signal_parse(text);
    return signal ? signal : -1;
}

static void translate_stopsignal(const struct reader *reader, struct translated_keys *translated)
{
    struct value value = reader_text(reader, "stopsignal");
    if (!value.text)
        return;
    int signal = parse_signal(value.text);
    if (signal < 0) {
        reader_refuse(reader, "stopsignal", value, "a signal like TERM, INT, QUIT or HUP");
        return;
    }
    struct signal_text name = signal_name(signal);
    translated_keys_put(
        translated, KEY_STOP_SIGNAL, value,
        signal ? arena_strdup(reader->translation->arena, text_skip(name.text, "SIG")) : "none");
}

static void translate_stop(const struct reader *reader, struct instance *instance)
{
    struct translated_keys *translated = &instance->translated;
    translate_stopsignal(reader, translated);
    int64_t seconds = 0;
    struct value value = reader_integer(reader, "stopwaitsecs", &seconds);
    translated_keys_put_number(translated, KEY_GRACE, value, clamp(seconds, 0, SECONDS_MAX), "s");

    bool as_group = false;
    value = reader_boolean(reader, "stopasgroup", &as_group);
    translated_keys_put(translated, KEY_STOP_TARGET, value, as_group ? "tree" : "main");
    reader_boolean(reader, "killasgroup", &as_group); /* SIGKILL always reaches all of it */
    instance->config.killasgroup = as_group;
}

static void translate_instance(struct reader *reader, enum program_kind kind,
                               struct instance *instance)
{
    struct translation *translation = reader->translation;
    struct translated_keys *translated = &instance->translated;
    translate_setup(reader, translated);
    translate_serverurl(reader, instance);
    translate_start(reader, instance);
    translate_autorestart(reader, translated);
    translate_exitcodes(reader, translated);
    translate_stop(reader, instance);

    /* Only the keys from here on see the program's own variables as %(ENV_NAME)s. */
    struct value environment = reader_text(reader, "environment");
    exports_read(&translated->environment, translation->load, environment.text, environment.origin);
    reader->environment = &translated->environment;

    struct value name = reader_text(reader, "process_name");
    instance->name = name.text ? check_name(translation, name) : reader->program_name;
    instance->config.name = reader_keep(reader, instance->name);
    translate_command(reader, instance);
    translate_directory(reader, translated);

    switch (kind) {
    case PROGRAM_PLAIN:
        logs_translate(reader, instance);
        break;
    case PROGRAM_FASTCGI:
        logs_translate(reader, instance);
        special_programs_translate_fastcgi(reader, translated);
        break;
    case PROGRAM_LISTENER:
        logs_translate_listener(reader, instance);
        special_programs_translate_listener(reader, translated);
        break;
    }
    reader->environment = NULL;
    exports_end_lookups(&translated->environment);
}

/* Sets `numprocs`, and `process_num` to the first. */
static void read_count(struct reader *reader)
{
    struct translation *translation = reader->translation;
    struct load *load = translation->load;
    reader->numprocs = 1;
    struct value count = reader_integer(reader, "numprocs", &reader->numprocs);
    reader_integer(reader, "numprocs_start", &reader->process_num);
    reader->process_num = clamp(reader->process_num, -INT64_MAX, INT64_MAX - LIMIT_MEMBERS);

    struct value name = reader_raw(reader, "process_name");
    if (reader->numprocs > (int64_t)(LIMIT_MEMBERS - translation->process_count)) {
        load_abandon(load, count.origin, "more than %d processes", LIMIT_MEMBERS);
    } else if (reader->numprocs > 1 && !(name.text && strstr(name.text, "%(process_num)"))) {
        load_error(load, name.text ? name.origin : count.origin,
                   "with numprocs above 1, process_name must contain %%(process_num), as in "
                   "process_name=%%(program_name)s_%%(process_num)02d");
        reader->numprocs = 1;
    } else if (reader->numprocs < 1) {
        load_warn(load, count.origin, "numprocs is below 1, so [%s] runs nothing",
                  reader->stanza->name);
        reader->stanza->explained = true;
    }
}

void program_translate(struct translation *translation, struct stanza *stanza,
                       enum program_kind kind, const char *group, struct buffer *instances)
{
    struct load *load = translation->load;
    struct reader reader = {.translation = translation,
                            .stanza = stanza,
                            .program_name = program_name_of(translation, stanza),
                            .group_name = group};
    stanza->used = true;
    if (!reader.program_name)
        return;
    int64_t priority = PROGRAM_DEFAULT_PRIORITY;
    reader_integer(&reader, "priority", &priority);
    read_count(&reader);

    reader.numbered = true;
    for (int64_t i = 0; i < reader.numprocs && !load_is_abandoned(load); i++) {
        struct instance *instance = arena_alloc(&load->arena, 1, sizeof *instance);
        if (!instance)
            return;
        instance->translated.translation = translation;
        instance->origin = stanza->origin;
        instance->config.priority = priority;
        instance->position = translation->process_count++;
        translate_instance(&reader, kind, instance);
        if (instance->name)
            buffer_add(instances, &instance, sizeof(struct instance *));
        reader.process_num++;
    }
}

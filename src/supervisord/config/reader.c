#include "supervisord/config/reader.h"

#include "supervisord/config/python.h"

#include <limits.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#define ENV_PREFIX "ENV_"

struct expansion {
    const struct reader *reader;
    struct origin origin;
    struct utsname system;
};

static const char *find_in_environment(const struct expansion *expansion, struct slice name)
{
    const struct reader *reader = expansion->reader;
    size_t size = slice_length(name);
    const char *value =
        reader->environment ? exports_find(reader->environment, name.start, size) : NULL;
    if (value || (value = exports_find(&reader->translation->environment, name.start, size)))
        return value;

    struct load *load = reader->translation->load;
    value = load_getenv(load, name.start, size);
    if (value && load->options->converts)
        load_warn(load, expansion->origin,
                  "the present value of $%.*s is written out; put ${%.*s} there to keep it "
                  "variable",
                  (int)size, name.start, (int)size, name.start);
    return value;
}

static bool find_name(void *context, struct slice name, struct percent_value *value,
                      struct error *error)
{
    struct expansion *expansion = context;
    const struct reader *reader = expansion->reader;
    size_t length = slice_length(name), prefix = strlen(ENV_PREFIX);
    *value = (struct percent_value){0};

    if (length >= prefix && memcmp(name.start, ENV_PREFIX, prefix) == 0) {
        value->text = find_in_environment(expansion, (struct slice){name.start + prefix, name.end});
        return value->text ||
               error_set(error, "%%(%.*s)s needs $%.*s, which is not set", (int)length, name.start,
                         (int)(length - prefix), name.start + prefix);
    }
    if (reader->numbered && (slice_is(name, "process_num") || slice_is(name, "numprocs"))) {
        value->number = slice_is(name, "numprocs") ? reader->numprocs : reader->process_num;
        return true;
    }
    if (slice_is(name, "here"))
        value->text = expansion->origin.source->directory;
    else if (slice_is(name, "host_node_name") && uname(&expansion->system) == 0)
        value->text = expansion->system.nodename;
    else if (slice_is(name, "program_name"))
        value->text = reader->program_name;
    else if (slice_is(name, "group_name"))
        value->text = reader->group_name;
    return value->text ||
           error_set(error,
                     "there is no %%(%.*s)s; this key knows %s%shere, host_node_name and "
                     "ENV_NAME",
                     (int)length, name.start,
                     reader->program_name ? "program_name, group_name, " : "",
                     reader->numbered ? "process_num, numprocs, " : "");
}

/* A small file can ask for much work: a long value, once for each of many processes. */
static bool may_expand(struct translation *translation, struct value value)
{
    translation->expanded_bytes += strlen(value.text);
    if (translation->expanded_bytes > LIMIT_SPEC_BYTES ||
        translation->arena->total > LIMIT_SPEC_BYTES)
        load_abandon(translation->load, value.origin, "the programs expand to more than %zu MiB",
                     LIMIT_SPEC_BYTES / MEBIBYTE);
    return !load_is_abandoned(translation->load);
}

struct value reader_expand(const struct reader *reader, const char *key, struct value value)
{
    struct load *load = reader->translation->load;
    if (!value.text || !may_expand(reader->translation, value))
        return (struct value){.origin = value.origin};
    if (!strchr(value.text, '%'))
        return value;

    struct expansion expansion = {.reader = reader, .origin = value.origin};
    struct percent percent = {.find = find_name, .context = &expansion, .limit = LIMIT_VALUE_BYTES};
    struct buffer text = {0};
    struct error error;
    if (!percent_expand(&percent, value.text, &text, &error)) {
        load_error(load, value.origin, "%s: %s", key, error.message);
        buffer_free(&text);
        return (struct value){.origin = value.origin};
    }
    if (percent.kept_nameless)
        load_warn(load, value.origin,
                  "%s: a %% without a name is kept as written, where supervisord puts a list of "
                  "all its variables; write %%%%",
                  key);
    return (struct value){arena_keep(reader->translation->arena, &text), value.origin};
}

struct value reader_raw(const struct reader *reader, const char *key)
{
    const struct assignment *found =
        python_ini_take(&reader->translation->ini, reader->stanza, key);
    return found ? (struct value){found->value, found->origin}
                 : (struct value){.origin = reader->stanza->origin};
}

struct value reader_text(const struct reader *reader, const char *key)
{
    struct value written = reader_raw(reader, key);
    for (const char *const *pair = reader->overrides; pair && *pair; pair += 2)
        if (strcmp(pair[0], key) == 0)
            return (struct value){.text = pair[1]};
    return reader_expand(reader, key, written);
}

struct value reader_required(const struct reader *reader, const char *key)
{
    struct value value = reader_raw(reader, key);
    if (!value.text)
        load_error(reader->translation->load, value.origin, "[%s] has no %s", reader->stanza->name,
                   key);
    return reader_expand(reader, key, value);
}

struct value reader_resolve_path(const struct reader *reader, struct value path)
{
    struct translation *translation = reader->translation;
    struct load *load = translation->load;
    if (!path.text || *path.text == '/')
        return path;

    char working[PATH_MAX];
    const char *rest = path.text, *base = load_getenv(load, "HOME", strlen("HOME"));
    if (base && *base == '/' && strncmp(rest, "~/", 2) == 0)
        rest += 2;
    else if (!(base = translation->directory) && !(base = load->options->command_directory) &&
             !(base = getcwd(working, PATH_MAX)))
        return reader_refuse(reader, "path", path, "absolute, and the working directory is gone");
    if (load->options->converts)
        load_warn(load, path.origin, "a relative path is written out from %s", base);
    return (struct value){
        arena_printf(translation->arena, "%s/%s", strcmp(base, "/") ? base : "", rest),
        path.origin};
}

bool reader_is_directory(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

struct value reader_check_parent(const struct reader *reader, struct value path)
{
    struct translation *translation = reader->translation;
    const char *parent = path.text
                             ? arena_strndup(translation->arena, path.text,
                                             (size_t)(strrchr(path.text, '/') - path.text) + 1)
                             : NULL;
    if (parent && !reader_is_directory(parent))
        load_error(translation->load, path.origin,
                   "The directory named as part of the path %s does not exist", path.text);
    return path;
}

const char *reader_keep(const struct reader *reader, const char *text)
{
    struct supervisord_file *file = reader->translation->file;
    return file && text ? arena_strdup(&file->arena, text) : NULL;
}

void *reader_keep_array(struct translation *translation, struct buffer *items, size_t item_size,
                        size_t *count)
{
    struct supervisord_file *file = translation->file;
    void *kept =
        file && items->length ? arena_copy(&file->arena, items->data, items->length) : NULL;
    *count = kept ? items->length / item_size : 0;
    if (items->failed)
        load_out_of_memory(translation->load);
    buffer_free(items);
    return kept;
}

struct value reader_refuse(const struct reader *reader, const char *key, struct value value,
                           const char *expected)
{
    /* A variable's value may be secret. */
    const char *written = reader_raw(reader, key).text;
    bool has_variable = written && strstr(written, "%(" ENV_PREFIX);
    load_error(reader->translation->load, value.origin, "%s: %s\"%.200s\" is not %s", key,
               has_variable ? "the value of " : "", has_variable ? written : value.text, expected);
    return (struct value){.origin = value.origin};
}

void reader_ignore(const struct reader *reader, const char *key, const char *advice)
{
    struct value value = reader_raw(reader, key);
    if (value.text)
        load_warn(reader->translation->load, value.origin, "%s is ignored: %s", key, advice);
}

bool reader_parse_boolean(const char *text, bool *result)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *result = i % 2;
            return true;
        }
    }
    return false;
}

struct value reader_boolean(const struct reader *reader, const char *key, bool *result)
{
    struct value value = reader_text(reader, key);
    if (value.text && !reader_parse_boolean(value.text, result))
        return reader_refuse(reader, key, value, "true or false");
    return value;
}

struct value reader_integer(const struct reader *reader, const char *key, int64_t *result)
{
    struct value value = reader_text(reader, key);
    if (value.text && !python_integer(slice_of(value.text), 10, result))
        return reader_refuse(reader, key, value, "a whole number");
    return value;
}

struct value reader_octal(const struct reader *reader, const char *key, int64_t *result)
{
    struct value value = reader_text(reader, key);
    if (value.text && !python_integer(slice_of(value.text), 8, result))
        return reader_refuse(reader, key, value, "an octal number like 022");
    return value;
}

struct value reader_size(const struct reader *reader, const char *key, int64_t *result)
{
    static const char *const units[] = {"KB", "MB", "GB"};
    struct value value = reader_text(reader, key);
    if (!value.text)
        return value;

    struct slice digits = slice_of(value.text);
    int64_t unit = 1, number;
    for (size_t i = 0; i < COUNT_OF(units) && slice_length(digits) > 2; i++)
        if (strcasecmp(digits.end - 2, units[i]) == 0)
            unit <<= 10 * (i + 1);
    if (unit > 1)
        digits.end -= 2;
    if (!python_integer(digits, 10, &number))
        return reader_refuse(reader, key, value, "a size like 1024, 64KB, 50MB or 1GB");
    /* Neither a negative size nor one past any disk is ever reached, and 0 says so. */
    *result = number < 0 || number > (INT64_C(1) << 52) / unit ? 0 : number * unit;
    return value;
}

bool reader_take_item(struct slice *rest, struct slice *item)
{
    if (!rest->start)
        return false;
    const char *comma = memchr(rest->start, ',', slice_length(*rest));
    *item = python_strip((struct slice){rest->start, comma ? comma : rest->end});
    rest->start = comma ? comma + 1 : NULL;
    return true;
}

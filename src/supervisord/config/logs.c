#include "supervisord/config/sections.h"

#include "base/text.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

struct stream_keys {
    const char *name, *logfile, *maxbytes, *backups, *syslog, *events, *capture;
};

#define STREAM_KEYS(name)                                                                         \
    {                                                                                             \
        name, name "_logfile", name "_logfile_maxbytes", name "_logfile_backups", name "_syslog", \
            name "_events_enabled", name "_capture_maxbytes"                                      \
    }

static const struct stream_keys stdout_keys = STREAM_KEYS("stdout");
static const struct stream_keys stderr_keys = STREAM_KEYS("stderr");

struct stream {
    struct value sink; /* a native keyword, or an absolute path */
    struct stream_config config;
};

bool logs_is_device(const char *path)
{
    return (text_after(path, "/dev/") && !text_after(path, "/dev/shm/")) ||
           text_after(path, "/proc/");
}

static bool is_file(const struct stream *stream)
{
    return stream->sink.text && *stream->sink.text == '/' && !logs_is_device(stream->sink.text);
}

static bool is_automatic(struct value logfile)
{
    return !logfile.text || strcasecmp(logfile.text, "AUTO") == 0;
}

static bool is_off(struct value logfile)
{
    return !*logfile.text || strcasecmp(logfile.text, "NONE") == 0 ||
           strcasecmp(logfile.text, "OFF") == 0 || strcmp(logfile.text, "/dev/null") == 0;
}

static const char *automatic_sink(const struct reader *reader, const struct stream_keys *names,
                                  const char *name)
{
    const char *directory = reader->translation->child_log_directory.text;
    if (!directory)
        return "console";
    bool alone = strcmp(reader->group_name, name) == 0;
    return arena_printf(reader->translation->arena, "%s/%s%s%s-%s.log", directory,
                        alone ? "" : reader->group_name, alone ? "" : "-", name, names->name);
}

/* The same name at every reread, so that the program does not count as changed. */
static const char *temporary_file(const struct reader *reader, const struct stream_keys *names,
                                  const char *name)
{
    const struct globals *globals = reader->translation->globals;
    uint64_t hash = hash_bytes(globals->secret, reader->group_name, strlen(reader->group_name) + 1);
    hash = hash_bytes(hash_bytes(hash, name, strlen(name)), names->name, strlen(names->name));
    return arena_printf(reader->translation->arena, "%s/%s-%s---%s-%08" PRIx32 ".log",
                        globals->childlogdir, name, names->name, globals->identifier,
                        (uint32_t)(hash ^ hash >> 32));
}

/* The program `supervisord` writes to syslog itself, beside the sink. */
static void choose_supervisords_sink(const struct reader *reader, const struct stream_keys *names,
                                     const char *name, struct stream *stream)
{
    struct value *sink = &stream->sink;
    stream->config.is_auto = is_automatic(*sink);
    if (stream->config.is_auto) {
        sink->text = temporary_file(reader, names, name);
    } else if (strcasecmp(sink->text, "syslog") == 0) {
        stream->config.syslog = true;
        sink->text = NULL;
    } else if (is_off(*sink) && *sink->text != '/') {
        sink->text = NULL;
    } else {
        *sink = reader_check_parent(reader, reader_resolve_path(reader, *sink));
    }
    stream->config.logfile = reader_keep(reader, sink->text);
    if (!sink->text)
        sink->text = "none";
}

static void choose_sink(const struct reader *reader, const struct stream_keys *names,
                        const char *name, struct stream *stream)
{
    struct value *sink = &stream->sink;
    bool to_syslog = stream->config.syslog;
    if (is_automatic(*sink))
        sink->text = to_syslog ? "syslog" : automatic_sink(reader, names, name);
    else if (is_off(*sink))
        sink->text = to_syslog ? "syslog" : "none";
    else if (strcasecmp(sink->text, "syslog") == 0)
        sink->text = "syslog";
    else if ((*sink = reader_resolve_path(reader, *sink)).text && to_syslog)
        load_warn(reader->translation->load, reader_raw(reader, names->syslog).origin,
                  "%s is ignored: a stream goes to one place, here %s; set that to NONE for syslog",
                  names->syslog, names->logfile);
}

static struct stream read_stream(const struct reader *reader, const struct stream_keys *names,
                                 const struct instance *instance)
{
    const char *name = instance->name ? instance->name : "";
    /* supervisord expands this key twice. */
    struct stream stream = {
        reader_expand(reader, names->logfile, reader_text(reader, names->logfile)),
        {.maxbytes = LOGS_DEFAULT_MAXBYTES, .backups = LOGS_DEFAULT_BACKUPS}};
    struct stream_config *config = &stream.config;
    reader_boolean(reader, names->syslog, &config->syslog);
    if (reader->translation->file)
        choose_supervisords_sink(reader, names, name, &stream);
    else
        choose_sink(reader, names, name, &stream);

    reader_size(reader, names->maxbytes, &config->maxbytes);
    struct value backups = reader_integer(reader, names->backups, &config->backups);
    int most = (int)keys[KEY_LOG_BACKUPS].most;
    if (config->backups > most && config->maxbytes > 0 && is_file(&stream))
        load_warn(reader->translation->load, backups.origin, "%s: %d are kept, which is the most",
                  names->backups, most);
    config->backups = clamp(config->backups, 0, most);
    reader_boolean(reader, names->events, &config->events_enabled);

    reader_size(reader, names->capture, &config->capture_maxbytes);
    if (config->capture_maxbytes > 0 && !reader->translation->file)
        reader_ignore(reader, names->capture,
                      "there is no capture mode; marked text is logged like the rest, and reaches "
                      "listeners as PROCESS_LOG");
    return stream;
}

static void put_rotation(const struct stream *stream, enum key_id size_key, enum key_id backups_key,
                         struct translated_keys *translated)
{
    int64_t mebibytes = stream->config.maxbytes / (int64_t)MEBIBYTE;
    bool is_round = mebibytes && stream->config.maxbytes % (int64_t)MEBIBYTE == 0;
    translated_keys_put_number(translated, size_key, stream->sink,
                               is_round ? mebibytes : stream->config.maxbytes, is_round ? "M" : "");
    if (stream->config.maxbytes)
        translated_keys_put_number(translated, backups_key, stream->sink, stream->config.backups,
                                   "");
}

static void put_sinks(const struct stream *out, const struct stream *err,
                      struct translated_keys *translated)
{
    translated_keys_put_text(translated, KEY_LOG, out->sink);
    if (!text_equal(out->sink.text, err->sink.text))
        translated_keys_put_text(translated, KEY_LOG_STDERR, err->sink);
    if (is_file(out) || is_file(err))
        put_rotation(is_file(out) ? out : err, KEY_LOG_MAX_SIZE, KEY_LOG_BACKUPS, translated);
    if (is_file(out) && is_file(err) &&
        (err->config.maxbytes != out->config.maxbytes ||
         err->config.backups != out->config.backups))
        put_rotation(err, KEY_LOG_STDERR_MAX_SIZE, KEY_LOG_STDERR_BACKUPS, translated);
}

void logs_translate(const struct reader *reader, struct instance *instance)
{
    struct translated_keys *translated = &instance->translated;
    struct stream out = read_stream(reader, &stdout_keys, instance);
    struct stream err = read_stream(reader, &stderr_keys, instance);
    bool redirects = false;
    reader_boolean(reader, "redirect_stderr", &redirects);
    if (redirects && !is_automatic(reader_raw(reader, stderr_keys.logfile)))
        reader_ignore(reader, stderr_keys.logfile, "redirect_stderr sends stderr to stdout");
    put_sinks(&out, redirects ? &out : &err, translated);
    if (redirects)
        err.config.logfile = NULL;
    instance->config.redirect_stderr = redirects;
    instance->config.streams[0] = out.config;
    instance->config.streams[1] = err.config;

    const char *events = NULL;
    if (out.config.events_enabled)
        events = redirects ? "merged" : err.config.events_enabled ? "both" : "stdout";
    else if (err.config.events_enabled && !redirects)
        events = "stderr";
    translated_keys_put(translated, KEY_LOG_EVENTS, (struct value){events, reader->stanza->origin},
                        events);
}

void logs_translate_listener(const struct reader *reader, struct instance *instance)
{
    bool redirects = false;
    struct value redirect = reader_boolean(reader, "redirect_stderr", &redirects);
    if (redirects)
        load_error(reader->translation->load, redirect.origin,
                   "a listener cannot have redirect_stderr: its stdout is for READY and RESULT");
    if (reader->translation->file) {
        logs_translate(reader, instance);
        return;
    }

    read_stream(reader, &stdout_keys, instance);
    struct value logfile = reader_text(reader, stdout_keys.logfile);
    if (!is_automatic(logfile) && !is_off(logfile))
        reader_ignore(reader, stdout_keys.logfile,
                      "a listener's READY and RESULT are not logged; print to stderr");
    struct stream err = read_stream(reader, &stderr_keys, instance);
    put_sinks(&err, &err, &instance->translated);
    if (err.config.events_enabled)
        translated_keys_put(&instance->translated, KEY_LOG_EVENTS, err.sink, "stderr");
}

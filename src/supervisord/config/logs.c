#include "supervisord/config/sections.h"

#include "base/text.h"

#include <string.h>
#include <strings.h>

#define DEFAULT_MAX_SIZE (50 * (int64_t)MEBIBYTE)
enum { DEFAULT_BACKUPS = 10 };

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
    int64_t max_size, backups;
    bool publishes;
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

static struct value read_sink(const struct reader *reader, const struct stream_keys *names,
                              const char *name)
{
    /* supervisord expands this key twice. */
    struct value sink = reader_expand(reader, names->logfile, reader_text(reader, names->logfile));
    bool to_syslog = false;
    struct value syslog = reader_boolean(reader, names->syslog, &to_syslog);

    if (is_automatic(sink))
        sink.text = to_syslog ? "syslog" : automatic_sink(reader, names, name);
    else if (is_off(sink))
        sink.text = to_syslog ? "syslog" : "none";
    else if (strcasecmp(sink.text, "syslog") == 0)
        sink.text = "syslog";
    else if ((sink = reader_resolve_path(reader, sink)).text && to_syslog)
        load_warn(reader->translation->load, syslog.origin,
                  "%s is ignored: a stream goes to one place, here %s; set that to NONE for syslog",
                  names->syslog, names->logfile);
    return sink;
}

static struct stream read_stream(const struct reader *reader, const struct stream_keys *names,
                                 const char *name)
{
    struct stream stream = {read_sink(reader, names, name), DEFAULT_MAX_SIZE, DEFAULT_BACKUPS,
                            false};
    reader_size(reader, names->maxbytes, &stream.max_size);
    struct value backups = reader_integer(reader, names->backups, &stream.backups);
    int most = (int)keys[KEY_LOG_BACKUPS].most;
    if (stream.backups > most && stream.max_size > 0 && is_file(&stream))
        load_warn(reader->translation->load, backups.origin, "%s: %d are kept, which is the most",
                  names->backups, most);
    stream.backups = clamp(stream.backups, 0, most);
    reader_boolean(reader, names->events, &stream.publishes);

    int64_t capture_size = 0;
    reader_size(reader, names->capture, &capture_size);
    if (capture_size > 0)
        reader_ignore(reader, names->capture,
                      "there is no capture mode; marked text is logged like the rest, and reaches "
                      "listeners as PROCESS_LOG");
    return stream;
}

static void put_rotation(const struct stream *stream, enum key_id size_key, enum key_id backups_key,
                         struct translated_keys *translated)
{
    int64_t mebibytes = stream->max_size / (int64_t)MEBIBYTE;
    bool is_round = mebibytes && stream->max_size % (int64_t)MEBIBYTE == 0;
    translated_keys_put_number(translated, size_key, stream->sink,
                               is_round ? mebibytes : stream->max_size, is_round ? "M" : "");
    if (stream->max_size)
        translated_keys_put_number(translated, backups_key, stream->sink, stream->backups, "");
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
        (err->max_size != out->max_size || err->backups != out->backups))
        put_rotation(err, KEY_LOG_STDERR_MAX_SIZE, KEY_LOG_STDERR_BACKUPS, translated);
}

void logs_translate(const struct reader *reader, const char *name,
                    struct translated_keys *translated)
{
    struct stream out = read_stream(reader, &stdout_keys, name);
    struct stream err = read_stream(reader, &stderr_keys, name);
    bool redirects = false;
    reader_boolean(reader, "redirect_stderr", &redirects);
    if (redirects && !is_automatic(reader_raw(reader, stderr_keys.logfile)))
        reader_ignore(reader, stderr_keys.logfile, "redirect_stderr sends stderr to stdout");
    put_sinks(&out, redirects ? &out : &err, translated);

    const char *events = NULL;
    if (out.publishes)
        events = redirects ? "merged" : err.publishes ? "both" : "stdout";
    else if (err.publishes && !redirects)
        events = "stderr";
    translated_keys_put(translated, KEY_LOG_EVENTS, (struct value){events, reader->stanza->origin},
                        events);
}

void logs_translate_stderr(const struct reader *reader, const char *name,
                           struct translated_keys *translated)
{
    read_stream(reader, &stdout_keys, name);
    struct value logfile = reader_text(reader, stdout_keys.logfile);
    if (!is_automatic(logfile) && !is_off(logfile))
        reader_ignore(reader, stdout_keys.logfile,
                      "a listener's READY and RESULT are not logged; print to stderr");

    bool redirects = false;
    struct value redirect = reader_boolean(reader, "redirect_stderr", &redirects);
    if (redirects)
        load_error(reader->translation->load, redirect.origin,
                   "a listener cannot have redirect_stderr: its stdout is for READY and RESULT");

    struct stream err = read_stream(reader, &stderr_keys, name);
    put_sinks(&err, &err, translated);
    if (err.publishes)
        translated_keys_put(translated, KEY_LOG_EVENTS, err.sink, "stderr");
}

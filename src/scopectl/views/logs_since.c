/* `logs --since`: the lines in the daemon's memory, and before them those of the log files and
 * their backups. The client reads the files, so that no size of them can hold up the daemon. */
#include "base/duration.h"
#include "base/safe_open.h"
#include "protocol/json_writer.h"
#include "scopectl/views/views.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define STAMP "2026-03-01T09:30:00.123Z "
enum { FLUSH_SIZE = 64 * 1024 };

/* One log with its backups. */
struct source {
    const json_t *log;   /* from the answer's `files` */
    struct buffer files; /* of FILE *, newest first; the last is being read */
    int64_t until;       /* memory has every line after this moment */
    size_t read_at_until;
    bool lacks_stamps;

    char *line; /* the next one, unless `time` is INT64_MAX */
    size_t capacity, length;
    int64_t time;
};

struct merge {
    struct client *client;
    struct line_format *format;
    int64_t since;
    struct source *sources;
    size_t count;
    json_t *index; /* from a file, and from a member's path and stream, to the source's number */
};

bool logs_parse_time(const char *text, int64_t *ms)
{
    usec_t span, now = wall_clock_now();
    if (duration_parse(text, &span)) {
        *ms = (now - span) / MILLISECOND;
        return true;
    }
    struct tm today, parts;
    localtime_r(&(time_t){now / SECOND}, &today);
    today.tm_hour = today.tm_min = today.tm_sec = 0;
    today.tm_isdst = -1;
    parts = today;
    const char *date = strptime(text, "%Y-%m-%d", &parts), *rest = date ? date : text;
    if (!date)
        parts = today;
    if (!date || *date)
        rest = strptime(rest + (date && *date == 'T'), " %H:%M", &parts);
    if (rest && *rest == ':')
        rest = strptime(rest, ":%S", &parts);
    int fraction = 0;
    if (rest && *rest == '.')
        for (int scale = 100; *++rest >= '0' && *rest <= '9'; scale /= 10)
            fraction += scale * (*rest - '0');
    if (!rest || (*rest && strcmp(rest, "Z") != 0))
        return false;
    *ms = (int64_t)(*rest ? timegm(&parts) : mktime(&parts)) * 1000 + fraction;
    if (!date && *ms > now / MILLISECOND)
        *ms -= (int64_t)24 * 3600 * 1000;
    return true;
}

static bool read_stamp(const char *line, size_t length, int64_t *ms)
{
    struct tm parts = {0};
    const char *rest =
        length >= strlen(STAMP) ? strptime(line, "%Y-%m-%dT%H:%M:%S.", &parts) : NULL;
    if (rest != line + strlen(STAMP) - strlen("123Z ") || strncmp(rest + 3, "Z ", 2) != 0)
        return false;
    *ms = (int64_t)timegm(&parts) * 1000 + strtol(rest, NULL, 10);
    return true;
}

static void warn(struct merge *merge, const struct source *source, const char *what)
{
    client_complain(merge->client, "%s %s", field_text(source->log, "file"), what);
    canvas_flush(&merge->client->err);
}

/* All at once, so that a rotation during the reading changes nothing. */
static void open_files(struct merge *merge, struct source *source)
{
    struct stat status, previous = {0};
    for (unsigned number = 0;; number++) {
        char path[PATH_MAX + sizeof ".4294967295"];
        snprintf(path, sizeof path, number ? "%s.%u" : "%s", field_text(source->log, "file"),
                 number);
        struct error error;
        int fd = safe_open(path, SAFE_READ, O_RDONLY | O_NONBLOCK, 0, "read", NULL, &error);
        if (fd < 0 && errno != ENOENT) {
            client_complain(merge->client, "%s", error.message);
            merge->client->status = STATUS_FAILED;
        }
        if (fd < 0)
            return;
        bool is_recent = fstat(fd, &status) == 0 && S_ISREG(status.st_mode) &&
                         (status.st_mtime + 2) * (int64_t)1000 > merge->since;
        FILE *file = is_recent && status.st_ino != previous.st_ino ? fdopen(fd, "r") : NULL;
        if (file)
            buffer_add(&source->files, &file, sizeof(FILE *));
        else
            close(fd);
        if (!is_recent)
            return;
        previous = status;
    }
}

/* Closes each file at its end, so it has let go of all once there is no next line. */
static void advance(struct merge *merge, struct source *source)
{
    while (source->files.length > 0) {
        FILE *file = ((FILE **)(void *)(source->files.data + source->files.length))[-1];
        ssize_t length = getline(&source->line, &source->capacity, file);
        bool is_stamped = length > 0 && read_stamp(source->line, (size_t)length, &source->time);
        source->lacks_stamps |= length > 0 && !is_stamped;
        if (is_stamped && source->time >= merge->since && source->time <= source->until) {
            source->length = (size_t)length - (source->line[length - 1] == '\n');
            source->read_at_until += source->time == source->until;
            return;
        }
        if (length < 0) {
            fclose(file);
            source->files.length -= sizeof(FILE *);
        }
    }
    source->time = INT64_MAX;
}

static void put(struct merge *merge, const json_t *line)
{
    struct client *client = merge->client;
    if (client_has_flag(client, FLAG_JSON)) {
        json_writer_object(&client->out.text, NULL);
        json_writer_text(&client->out.text, "path", field_text(line, "path"));
        json_writer_text(&client->out.text, "stream", field_text(line, "stream"));
        json_writer_number(&client->out.text, "time_ms", field_number(line, "time_ms"));
        json_writer_bytes(&client->out.text, "text", field_text(line, "text"),
                          json_string_length(json_object_get(line, "text")));
        json_writer_line_end(&client->out.text);
    } else {
        logs_put_line(client, line, merge->format);
    }
    if (client->out.text.length >= FLUSH_SIZE)
        canvas_flush(&client->out);
}

static void put_files_until(struct merge *merge, int64_t time)
{
    while (!merge->client->out.failure) {
        struct source *first = NULL;
        for (struct source *each = merge->sources; each < merge->sources + merge->count; each++)
            if (each->time <= time && (!first || each->time < first->time))
                first = each;
        if (!first)
            return;
        const char *label = field_is_true(first->log, "shared") ? "file" : "path";
        json_t *line = json_pack(
            "{ss ss sI so}", "path", field_text(first->log, label), "stream",
            field_text(first->log, "stream"), "time_ms", (json_int_t)first->time, "text",
            json_stringn_nocheck(first->line + strlen(STAMP), first->length - strlen(STAMP)));
        put(merge, line);
        json_decref(line);
        advance(merge, first);
    }
}

static struct source *find(const struct merge *merge, const char *key)
{
    int64_t number = field_number(merge->index, key);
    return number == ABSENT ? NULL : &merge->sources[number];
}

/* Takes a line, or an item of `files`. */
static const char *key_of(struct buffer *key, const json_t *item, const char *stream)
{
    buffer_clear(key);
    buffer_printf(key, "%s %s", stream, field_text(item, "path"));
    return buffer_text(key);
}

static struct source *source_of(const struct merge *merge, const json_t *line, struct buffer *key)
{
    struct source *source = find(merge, key_of(key, line, field_text(line, "stream")));
    return source ? source : find(merge, key_of(key, line, "output"));
}

static void list_sources(struct merge *merge, const json_t *answer, struct buffer *key)
{
    FIELD_EACH (log, answer, "files") {
        const char *file = field_text(log.value, "file");
        if (!find(merge, file)) {
            merge->sources[merge->count] = (struct source){.log = log.value, .until = INT64_MAX};
            json_object_set_new(merge->index, file, json_integer((json_int_t)merge->count++));
        }
        json_object_set(merge->index, key_of(key, log.value, field_text(log.value, "stream")),
                        json_object_get(merge->index, file));
    }
    /* Of a shared file, memory has only some members' lines, and not equally far back. */
    FIELD_EACH (line, answer, "lines") {
        struct source *source = source_of(merge, line.value, key);
        if (source && source->until == INT64_MAX && !field_is_true(source->log, "shared"))
            source->until = field_number(line.value, "time_ms");
    }
}

static void begin(struct merge *merge, struct source *source)
{
    if (source->until >= merge->since && field_is_true(source->log, "timestamps"))
        open_files(merge, source);
    else if (source->until >= merge->since)
        warn(merge, source,
             "has no timestamps, so only the lines in memory are shown; set log_timestamps = yes");
    if (source->files.length == 0)
        source->until = ABSENT;
    else if (field_is_true(source->log, "shared"))
        warn(merge, source, "is shared, so it has the lines of other members too");
    advance(merge, source);
}

/* Lines of one millisecond can be in both a file and memory. */
static bool was_in_file(struct source *source, int64_t time)
{
    if (!source || time > source->until || (time == source->until && source->read_at_until == 0))
        return false;
    source->read_at_until -= time == source->until;
    return true;
}

void logs_put_since(struct client *client, int64_t since, struct line_format *format)
{
    size_t most = field_length(client->answer, "files");
    struct merge merge = {client, format,       since, calloc(most + 1, sizeof *merge.sources),
                          0,      json_object()};
    struct buffer key = {0};
    if (merge.sources && merge.index)
        list_sources(&merge, client->answer, &key);
    else
        client_fail(client, STATUS_FAILED, "out of memory");
    for (size_t i = 0; i < merge.count; i++)
        begin(&merge, &merge.sources[i]);
    FIELD_EACH (line, client->answer, "lines") {
        int64_t time = field_number(line.value, "time_ms");
        put_files_until(&merge, time);
        if (time >= since && !was_in_file(source_of(&merge, line.value, &key), time))
            put(&merge, line.value);
    }
    put_files_until(&merge, INT64_MAX - 1);
    for (struct source *each = merge.sources; each < merge.sources + merge.count; each++) {
        if (each->lacks_stamps)
            warn(&merge, each, "has lines without timestamps, which are left out");
        buffer_free(&each->files);
        free(each->line);
    }
    buffer_free(&key);
    json_decref(merge.index);
    free(merge.sources);
}

#include "output/format.h"

#include "base/table.h"
#include "base/text.h"
#include "protocol/json_writer.h"

#include <syslog.h>
#include <time.h>

#define RESET "\033[0m"

const char *log_stream_name(enum log_stream stream)
{
    static const char *const names[] = {
        [LOG_MERGED] = "output",
        [LOG_STDOUT] = "stdout",
        [LOG_STDERR] = "stderr",
    };
    return names[stream];
}

/* RFC 3339 in UTC, which sorts as text and never repeats an hour. */
static void add_time(struct buffer *out, usec_t time)
{
    struct tm parts = {0};
    char text[64];
    gmtime_r(&(time_t){time / SECOND}, &parts);
    buffer_add(out, text, strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &parts));
    int milliseconds = (int)(time % SECOND / MILLISECOND);
    const char fraction[] = {'.', (char)('0' + milliseconds / 100),
                             (char)('0' + milliseconds / 10 % 10), (char)('0' + milliseconds % 10),
                             'Z'};
    buffer_add(out, fraction, sizeof fraction);
}

static void add_json_time(struct buffer *out, usec_t time)
{
    buffer_add_text(out, "{\"time\":\"");
    add_time(out, time);
    buffer_add_char(out, '"');
}

static void add_json_field(struct buffer *out, const char *name, const char *value)
{
    if (value)
        json_writer_text(out, name, value);
}

static void add_syslog_prefix(struct buffer *out, const struct lines *lines)
{
    struct tm parts = {0};
    char time[64];
    localtime_r(&(time_t){lines->time / SECOND}, &parts);
    strftime(time, sizeof time, "%b %e %H:%M:%S", &parts);
    buffer_printf(out, "<%d>%s ", LOG_DAEMON | LOG_INFO, time);
    size_t tag = out->length;
    text_add_printable(out, lines->path, strlen(lines->path));
    /* A syslog daemon ends the program's name at any of these. */
    for (; tag < out->length; tag++)
        if (strchr("/:[ ", out->data[tag]))
            out->data[tag] = '.';
    buffer_add_text(out, ": ");
}

/* A member keeps its colour from run to run. Red is left for errors. */
static const char *colour_of(const struct palette *palette, const char *path)
{
    static const char *const colours[] = {"\033[32m", "\033[33m", "\033[34m", "\033[35m",
                                          "\033[36m", "\033[92m", "\033[93m", "\033[94m",
                                          "\033[95m", "\033[96m"};
    enum { BASIC_COLOURS = 5 };
    _Static_assert(COUNT_OF(colours) == COUNT_OF(palette->owners), "a colour for each owner");
    for (size_t i = 0; palette && i < palette->count; i++)
        if (palette->owners[i] == hash_text(path))
            return colours[i];
    size_t sum = 0;
    for (; *path; path++)
        sum += (unsigned char)*path;
    return colours[sum % BASIC_COLOURS];
}

static void add_console_prefix(struct buffer *out, const struct format *format, const char *path)
{
    size_t length = strlen(path);
    if (format->colour)
        buffer_add_text(out, colour_of(format->palette, path));
    text_add_printable(out, path, length);
    for (; length < format->path_width; length++)
        buffer_add_char(out, ' ');
    buffer_add_text(out, format->colour ? " |" RESET " " : " | ");
}

void format_prefix(struct buffer *out, const struct format *format, const struct lines *lines)
{
    switch (format->kind) {
    case FORMAT_PLAIN:
    case FORMAT_PREFIXED:
    case FORMAT_TERMINAL:
        if (format->timestamps) {
            add_time(out, lines->time);
            buffer_add_char(out, ' ');
        }
        if (format->kind != FORMAT_PLAIN)
            add_console_prefix(out, format, lines->path);
        break;
    case FORMAT_JSON:
        add_json_time(out, lines->time);
        add_json_field(out, "path", lines->path);
        add_json_field(out, "stream", log_stream_name(lines->stream));
        json_writer_json(out, "message", ""); /* the caller appends the value */
        break;
    case FORMAT_SYSLOG:
        add_syslog_prefix(out, lines);
        break;
    case FORMAT_JOURNAL:
        text_add_printable(out, lines->path, strlen(lines->path));
        buffer_add_char(out, '\0');
        break;
    }
}

/* A service may colour its own line, but not move the cursor, set the title or colour the next. */
static void add_for_terminal(struct buffer *out, const struct log_line *line, bool colour)
{
    size_t done = 0;
    for (size_t at = 0; at < line->length;) {
        size_t code = text_code_length(line->text + at, line->length - at);
        if (code == 0) {
            at++;
            continue;
        }
        text_add_printable(out, line->text + done, at - done);
        if (colour && line->text[at + code - 1] == 'm')
            buffer_add(out, line->text + at, code);
        done = at += code;
    }
    text_add_printable(out, line->text + done, line->length - done);
    if (colour && done > 0)
        buffer_add_text(out, RESET);
}

/* The path that floods take: two copies and one check for room. */
static void add_verbatim(struct buffer *out, const struct buffer *prefix, struct lines *lines)
{
    size_t size = lines_first_size(lines->bytes, lines->size);
    char *room = buffer_reserve(out, prefix->length + size);
    if (room) {
        memcpy(mempcpy(room, prefix->data, prefix->length), lines->bytes, size);
        out->length += prefix->length + size;
    }
    lines_skip(lines, size);
}

/* Each state of a progress display gets a line, since a CR would let it write over the prefix. */
static void add_terminal_lines(struct buffer *out, const struct format *format,
                               const struct buffer *prefix, struct log_line line)
{
    const char *end = line.text + line.length;
    while (line.text < end && *line.text == '\r')
        line.text++;
    do {
        const char *cut = memchr(line.text, '\r', (size_t)(end - line.text));
        line.length = (size_t)((cut ? cut : end) - line.text);
        buffer_add(out, prefix->data, prefix->length);
        add_for_terminal(out, &line, format->colour);
        buffer_add_char(out, '\n');
        for (line.text += line.length; line.text < end && *line.text == '\r';)
            line.text++;
    } while (line.text < end);
}

static void add_escaped(struct buffer *out, const struct format *format,
                        const struct buffer *prefix, struct lines *lines)
{
    struct log_line line;
    if (!lines_take(lines, &line))
        return;
    if (format->kind != FORMAT_JSON) {
        add_terminal_lines(out, format, prefix, line);
        return;
    }
    buffer_add(out, prefix->data, prefix->length);
    text_add_json(out, line.text, line.length);
    buffer_add_text(out, "}\n");
}

void format_lines(struct buffer *out, size_t size, const struct format *format,
                  const struct buffer *prefix, struct lines *lines)
{
    bool escapes = format->kind == FORMAT_JSON || format->kind == FORMAT_TERMINAL;
    while (lines->size > 0 && out->length <= size && !out->failed) {
        if (escapes)
            add_escaped(out, format, prefix, lines);
        else
            add_verbatim(out, prefix, lines);
    }
    if (out->length == 0 || out->failed)
        return;
    buffer_commit(out, 0);
    if (format->kind != FORMAT_PLAIN && out->data[out->length - 1] != '\n')
        buffer_add_char(out, '\n');
}

static const struct level_look {
    const char *name, *label, *colour;
} looks[] = {
    [LEVEL_TRACE] = {"trace", "", "\033[2m"},
    [LEVEL_INFO] = {"info", "", NULL},
    [LEVEL_WARNING] = {"warning", "warning: ", "\033[33m"},
    [LEVEL_ERROR] = {"error", "", "\033[31m"},
};

static void add_json_message(struct buffer *out, const struct output_message *message, usec_t time)
{
    add_json_time(out, time);
    add_json_field(out, "level", looks[message->level].name);
    add_json_field(out, "path", message->path);
    add_json_field(out, "code", message->code);
    add_json_field(out, "phase", message->phase);
    add_json_field(out, "message", message->text);
    json_writer_line_end(out);
}

void format_message(struct buffer *out, const struct format *format,
                    const struct output_message *message, usec_t time)
{
    if (format->kind == FORMAT_JSON) {
        add_json_message(out, message, time);
        return;
    }
    const struct level_look *look = &looks[message->level];
    const char *colour = format->colour ? look->colour : NULL;
    struct lines lines = {.bytes = message->text, .size = strlen(message->text)};
    for (struct log_line line; lines_take(&lines, &line);) {
        if (format->timestamps) {
            add_time(out, time);
            buffer_add_char(out, ' ');
        }
        if (colour)
            buffer_add_text(out, colour);
        buffer_add_text(out, "scoped: ");
        if (message->path) {
            text_add_printable(out, message->path, strlen(message->path));
            buffer_add_text(out, ": ");
        }
        buffer_add_text(out, look->label);
        add_for_terminal(out, &line, false);
        if (message->code && lines.size == 0)
            buffer_printf(out, " (%s, %s)", message->code, message->phase);
        buffer_add_text(out, colour ? RESET "\n" : "\n");
    }
}

/* inih cuts long lines and section names, hides empty sections and has other rules for comments
 * and indentation. So it is fed by a reader that takes those in hand, and gets only "key =". */
#include "config/document.h"

#include "base/suggest.h"
#include "base/text.h"
#include "config/encoding.h"
#include "config/source.h"
#include "config/syntax.h"
#include "config/value.h"

#include <ini.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

enum { TAB_WIDTH = 8, LONGEST_KEY = 100 };

struct line {
    const char *text; /* after the indentation; ends with LF */
    size_t length, indent;
    uint32_t number;
};

struct reader {
    struct document *document;
    struct load *load;
    const struct source *source;
    struct line line;        /* the current one */
    const char *rest;        /* of the source */
    struct section *section; /* NULL above the first header, and below a wrong one */
    bool has_header;
    bool only_includes; /* in the [scoped] of a file that is not the first to have one */
    struct buffer text;
};

/* The gathering of one key's lines. */
struct gathering {
    const struct key *key; /* NULL if it is unknown, and its lines are only passed over */
    struct origin origin;
    size_t indent;
    bool is_command, backslash, faulty;
    char quote;
};

static struct origin here(const struct reader *reader)
{
    return (struct origin){reader->source, reader->line.number};
}

static bool next_line(struct reader *reader)
{
    if (!*reader->rest || load_is_abandoned(reader->load))
        return false;
    struct line line = {.text = reader->rest, .number = reader->line.number + 1};
    for (; strchr(SPACES, *line.text); line.text++)
        line.indent += *line.text == '\t' ? TAB_WIDTH - line.indent % TAB_WIDTH : 1;
    line.length = strcspn(line.text, "\n");
    reader->rest = line.text + line.length + 1;
    reader->line = line;
    return true;
}

static bool is_comment(const struct line *line)
{
    return *line->text == '#' || *line->text == ';';
}

static size_t trimmed(const char *text, size_t length)
{
    while (length > 0 && strchr(BLANKS, text[length - 1]))
        length--;
    return length;
}

/* For keys and headers, where nothing can be quoted. */
static bool check_characters(struct reader *reader, const char *text, size_t length)
{
    struct error error;
    return (encoding_check(text, length, &error) &&
            encoding_check_lookalikes(text, length, LOOKALIKE_SPACE | LOOKALIKE_QUOTE, &error)) ||
           load_error(reader->load, here(reader), "%s", error.message);
}

static char *trim(char *text)
{
    text += strspn(text, SPACES);
    text[trimmed(text, strlen(text))] = '\0';
    return text;
}

static void refuse_kind(struct reader *reader, const char *name, bool has_path)
{
    struct suggestion suggestion = {.typed = name};
    if (!has_path)
        suggestion_consider(&suggestion, "scoped");
    for (enum spec_kind kind = SPEC_SCOPE; kind <= SPEC_JOB; kind++)
        suggestion_consider(&suggestion, spec_kind_name(kind));
    if (suggestion.best && !strpbrk(name, SPACES))
        load_error(reader->load, here(reader), "unknown section '%.100s'; did you mean '%s'?", name,
                   suggestion.best);
    else
        load_error(reader->load, here(reader),
                   "unknown section '%.100s'; there are [scoped], [scope:PATH], [service:PATH] "
                   "and [job:PATH]",
                   name);
}

static struct section *open_section(struct reader *reader, char *path)
{
    struct section *root = &reader->document->root;
    const char *name = trim(strsep(&path, ":"));
    if (!path && value_is_word(name, "scoped")) {
        reader->only_includes = root->declared && root->origin.source != reader->source;
        return reader->only_includes
                   ? root
                   : document_add_section(reader->document, SPEC_SCOPE, "", here(reader));
    }
    for (enum spec_kind kind = SPEC_SCOPE; kind <= SPEC_JOB; kind++) {
        if (!value_is_word(name, spec_kind_name(kind)))
            continue;
        if (path && *(path = trim(path)))
            return document_add_section(reader->document, kind, path, here(reader));
        load_error(reader->load, here(reader), "the section needs a path, as in [%s:name]%s",
                   spec_kind_name(kind), kind == SPEC_SCOPE ? "; the root is [scoped]" : "");
        return NULL;
    }
    refuse_kind(reader, name, path != NULL);
    return NULL;
}

static void read_header(struct reader *reader)
{
    const char *text = reader->line.text;
    size_t length = trimmed(text, comment_after_value(text, "#;"));
    size_t close = strcspn(text, "]\n");
    if (text[close] == ']' && strchr("#;", text[close + 1]))
        length = close + 1;
    reader->has_header = true;
    reader->section = NULL;
    reader->only_includes = false;
    if (!check_characters(reader, text, length))
        return;
    if (text[length - 1] != ']') {
        load_error(reader->load, here(reader), "%s",
                   close < length ? "text follows the section's ]" : "the section lacks its ]");
        return;
    }
    buffer_clear(&reader->text);
    buffer_add(&reader->text, text + 1, length - 2);
    if (reader->text.failed)
        load_out_of_memory(reader->load);
    else
        reader->section = open_section(reader, reader->text.data);
}

/* The offset of the = or : that ends the key, or 0. */
static size_t find_separator(const struct line *line)
{
    size_t at = strcspn(line->text, "=:\n");
    return at < line->length ? at : 0;
}

static bool looks_like_header(const struct line *line)
{
    if (*line->text != '[')
        return false;
    size_t kind = strspn(line->text + 1, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");
    return (kind >= strlen("job") && line->text[1 + kind] == ':') ||
           text_after_any_case(line->text, "[scoped]");
}

/* Moves to the next line of the value, if there is one. */
static bool next_continuation(struct reader *reader, const struct gathering *gathering)
{
    struct line current = reader->line;
    const char *rest = reader->rest;
    while (next_line(reader)) {
        const struct line *line = &reader->line;
        if (is_comment(line) || (line->length == 0 && !gathering->backslash))
            continue;
        bool goes_on = gathering->backslash ? line->length > 0 : line->indent > gathering->indent;
        if (goes_on && (gathering->quote || !looks_like_header(line)))
            return true;
        break;
    }
    reader->line = current;
    reader->rest = rest;
    return false;
}

/* Warns of a key that is indented too far, and so continues the value above it. */
static void check_continuation(struct reader *reader, struct gathering *gathering)
{
    const char *text = reader->line.text;
    size_t separator = find_separator(&reader->line), length = trimmed(text, separator);
    char name[LONGEST_KEY];
    if (gathering->backslash || gathering->quote || length == 0 || length >= sizeof name)
        return;
    *(char *)mempcpy(name, text, length) = '\0';
    const struct key *key = key_find(name, 0);
    bool may_be_meant = gathering->is_command || gathering->key == &keys[KEY_ENV] ||
                        gathering->key == &keys[KEY_RLIMIT];
    if (!key || reader->text.length == 0 ||
        (may_be_meant && (strcmp(name, key->name) != 0 || text[separator + 1] != ' ')))
        return;
    (may_be_meant ? load_warn : load_error)(
        reader->load, here(reader),
        "this line is indented deeper than %s, so it continues that value; to set %s, line the "
        "two up",
        gathering->key->name, key->name);
    gathering->faulty |= !may_be_meant;
}

static bool ends_with_backslash(const char *text, size_t length)
{
    size_t count = 0;
    while (count < length && text[length - 1 - count] == '\\')
        count++;
    return count % 2 == 1;
}

static void add_piece(struct reader *reader, struct gathering *gathering, const char *text)
{
    size_t end = gathering->is_command ? comment_after_command(text, &gathering->quote)
                                       : comment_after_value(text, "#;");
    size_t length = trimmed(text, end), blanks = MIN(strspn(text, SPACES), length);
    struct error error;
    if (gathering->is_command && text[end] == ';' && end == length + 1)
        load_advise(reader->load, here(reader),
                    "the ' ;' begins a comment, and cuts the command short; use sh -c '...' for "
                    "two commands, \\; for the character, or # for a comment");
    if (!encoding_check(text, length, &error))
        gathering->faulty |= !load_error(reader->load, here(reader), "%s", error.message);
    gathering->backslash = ends_with_backslash(text, length);
    buffer_add(&reader->text, text + blanks, length - blanks - gathering->backslash);
}

static void deliver(struct reader *reader, struct gathering *gathering)
{
    const struct key *key = gathering->key;
    struct buffer *text = &reader->text;
    if (text->failed) {
        load_out_of_memory(reader->load);
    } else if (key && text->length > LIMIT_VALUE_BYTES) {
        load_abandon(reader->load, gathering->origin,
                     "the value is longer than the limit of %zu MiB", LIMIT_VALUE_BYTES / MEBIBYTE);
    } else if (key && (text->length > 0 || key->type->syntax != SYNTAX_LINES)) {
        const char *value = text->data ? trim(text->data) : "";
        document_add_value(reader->document, reader->section, key, gathering->faulty ? NULL : value,
                           gathering->origin);
    }
    buffer_clear(text);
    gathering->faulty = false;
}

static bool begins_command(const struct key *key, const char *text)
{
    return key && (key->type->syntax == SYNTAX_COMMAND ||
                   (key->type->syntax == SYNTAX_PROBE &&
                    text_after_any_case(text + strspn(text, SPACES), "exec:")));
}

/* Adds the separator between two lines of a value, which depends on its syntax. */
static void add_break(struct reader *reader, struct gathering *gathering)
{
    struct buffer *text = &reader->text;
    if (gathering->backslash) {
        bool parts_words = gathering->is_command && reader->line.indent > gathering->indent;
        if (parts_words && trimmed(buffer_text(text), text->length) == text->length)
            buffer_add_char(text, ' ');
    } else if (gathering->key && gathering->key->type->syntax == SYNTAX_LINES) {
        deliver(reader, gathering);
        gathering->origin = here(reader);
    } else if (text->length > 0) {
        buffer_add_char(text, gathering->quote ? '\n' : ' ');
    } else {
        gathering->is_command = begins_command(gathering->key, reader->line.text);
    }
}

static void read_value(struct reader *reader, const struct key *key, const char *text)
{
    struct gathering gathering = {.key = key,
                                  .origin = here(reader),
                                  .indent = reader->line.indent,
                                  .is_command = begins_command(key, text)};
    buffer_clear(&reader->text);
    add_piece(reader, &gathering, text);
    while (next_continuation(reader, &gathering)) {
        if (key)
            check_continuation(reader, &gathering);
        add_break(reader, &gathering);
        add_piece(reader, &gathering, reader->line.text);
    }
    deliver(reader, &gathering);
}

static int take_key(void *context, const char *section UNUSED, const char *name,
                    const char *value UNUSED)
{
    struct reader *reader = context;
    const struct key *key = NULL;
    if (reader->section)
        key = document_find_key(reader->document, reader->section, name, here(reader));
    if (key && reader->only_includes && key != &keys[KEY_INCLUDE]) {
        struct origin first = reader->section->origin;
        load_error(reader->load, here(reader),
                   "a second [scoped] can only include; %s belongs in the first, at %s:%u",
                   key->name, first.source->name, first.line);
        key = NULL;
    }
    read_value(reader, key, reader->line.text + find_separator(&reader->line) + 1);
    return true;
}

static bool check_key_line(struct reader *reader, size_t separator)
{
    const struct line *line = &reader->line;
    size_t length = separator ? separator : trimmed(line->text, line->length);
    int shown = (int)MIN(length, LONGEST_KEY);
    if (!check_characters(reader, line->text, length))
        return false;
    if (!reader->has_header)
        return load_error(reader->load, here(reader), "text above the first section: '%.*s'; %s",
                          shown, line->text,
                          separator ? "keys belong below a header such as [scoped] or "
                                      "[service:name]"
                                    : "begin the line with # to make it a comment");
    if (separator == 0 || separator > LONGEST_KEY || memchr(line->text, ';', separator))
        return load_error(reader->load, here(reader),
                          "'%.*s' is neither key = value nor a section; a line that continues a "
                          "value is indented deeper than its key",
                          shown, line->text);
    return true;
}

static char *feed_inih(char *out, int size, void *context)
{
    struct reader *reader = context;
    while (next_line(reader)) {
        const struct line *line = &reader->line;
        size_t separator = find_separator(line);
        if (line->length == 0 || is_comment(line))
            continue;
        if (*line->text == '[') {
            read_header(reader);
        } else if (check_key_line(reader, separator)) {
            snprintf(out, (size_t)size, "%.*s\n", (int)separator + 1, line->text);
            return out;
        }
    }
    return NULL;
}

void native_read(struct document *document, const struct source *source)
{
    struct reader reader = {
        .document = document, .load = document->load, .source = source, .rest = source->text};
    if (ini_parse_stream(feed_inih, &reader, take_key, &reader) < 0)
        load_out_of_memory(reader.load);
    buffer_free(&reader.text);
}

/* Reads the .env files of npm, Python, Ruby and Compose, and makes an `env` entry of each
 * assignment. What only they understand is rewritten in the native syntax. */
#include "config/document.h"

#include "base/text.h"
#include "config/encoding.h"
#include "config/expand.h"
#include "config/quote.h"
#include "config/source.h"
#include "config/syntax.h"

#include <string.h>

#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_.-"

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, SPACES);
}

static bool ends_line(const char *text)
{
    text = skip_spaces(text);
    return *text == '\n' || *text == '#';
}

static const char *skip_export(const char *text)
{
    const char *rest = text_after_any_case(text, "export");
    if (!rest || !strchr(SPACES, *rest))
        return text;
    const char *name = skip_spaces(rest);
    return *name == '=' ? text : name;
}

/* A name alone leaves the variable as it is. Python may quote it, and Ruby exports several. */
static bool has_only_names(const char *text, bool is_exported)
{
    do {
        bool is_quoted = *text == '\'';
        size_t length = expand_name_length(text += is_quoted);
        if (length == 0)
            return false;
        text += strspn(text, NAME_CHARACTERS);
        if ((is_quoted && *text++ != '\'') || *text == '#')
            return false;
        text = skip_spaces(text);
    } while (is_exported && !ends_line(text));
    return ends_line(text);
}

/* Adds "NAME=" for NAME=, 'NAME'= or NAME:, and returns what follows; or NULL, and adds nothing. */
static const char *read_name(const char *text, struct buffer *out)
{
    const char *equals = text + strcspn(text, "=\n");
    bool is_quoted = *text == '\'';
    const char *name = text + is_quoted;
    size_t length = strspn(name, NAME_CHARACTERS);
    const char *mark = skip_spaces(name + length + (is_quoted && name[length] == '\''));
    /* "a:b=c" sets a:b. */
    bool has_colon = !is_quoted && *mark == ':' &&
                     (*equals != '=' || mark > name + length || strchr(SPACES, mark[1]));
    if (length > 0 && (has_colon || (is_quoted && name[length] == '\'' && *mark == '='))) {
        buffer_printf(out, "%.*s=", (int)length, name);
        return mark + 1;
    }
    if (*equals != '=')
        return NULL;
    buffer_add(out, text, (size_t)(equals + 1 - text));
    return equals + 1;
}

/* The shell writes a quote within single quotes as '\'' or '"'"', Python and Compose as \'. Returns
 * the end of such a value, or NULL. */
static const char *unquote_single(const char *text, struct buffer *value)
{
    for (const char *close; (close = strchr(++text, '\''));) {
        buffer_add(value, text, (size_t)(close - text));
        const char *resumed = text_after(close, "'\\''");
        resumed = resumed ? resumed : text_after(close, "'\"'\"'");
        if (resumed) {
            buffer_add_char(value, '\'');
            text = resumed - 1;
        } else if (ends_line(close + 1)) {
            return close + 1;
        } else if (close > text && close[-1] == '\\' && !value->failed) {
            value->data[value->length - 1] = '\'';
            text = close;
        } else {
            break;
        }
    }
    return NULL;
}

/* npm's backticks, if they span lines. On one line they are text, as for the other readers; so they
 * are if the last line is an assignment itself. */
static const char *unquote_backticks(const char *text, struct buffer *value)
{
    const char *close = strchr(text + 1, '`');
    const char *last = close ? memrchr(text, '\n', (size_t)(close - text)) : NULL;
    if (!last || !ends_line(close + 1) || last[strcspn(last, "=#`")] != '`')
        return NULL;
    buffer_add(value, text + 1, (size_t)(close - text - 1));
    return close + 1;
}

/* npm and Ruby take off the outer quotes of "{"a": 1}". With = it is more likely two assignments,
 * and on $ and backslashes they differ. */
static const char *unquote_outermost(const char *text, struct buffer *value)
{
    const char *close = memrchr(text + 1, '"', strcspn(text + 1, "=$\\#\n"));
    if (!close || !ends_line(close + 1) || close == strchr(text + 1, '"'))
        return NULL;
    buffer_add(value, text + 1, (size_t)(close - text - 1));
    return close + 1;
}

static const char *read_literal(const char *text, struct buffer *out)
{
    struct buffer value = {0};
    const char *end = *text == '\''  ? unquote_single(text, &value)
                      : *text == '`' ? unquote_backticks(text, &value)
                      : *text == '"' ? unquote_outermost(text, &value)
                                     : NULL;
    if (end)
        quote_value(out, buffer_text(&value));
    out->failed |= value.failed;
    buffer_free(&value);
    return end;
}

/* Returns where the assignment ends. A quoted value may run over several lines. */
static const char *read_assignment(const struct load *load, const char *text, struct buffer *out,
                                   struct error *error)
{
    const char *value = read_name(text, out), *end;
    if (!value) {
        buffer_add(out, text, strcspn(text, "\n"));
        return strchr(text, '\n');
    }
    const char *first = skip_spaces(value);
    if ((end = read_literal(first, out)))
        return end;
    end = value;
    bool is_quoted = *first == '"' || *first == '\'';
    if (is_quoted) {
        end = expand_closing_quote(first);
        /* Where a line can be skipped, it must not swallow the next one that has a quote. */
        if (!end ||
            (load->skips_bad_variables && end > strchr(first, '\n') && !ends_line(end + 1))) {
            error_set(error, "the quote (%c) is never closed", *first);
            return NULL;
        }
        end++;
    }
    if (!is_quoted || !ends_line(end))
        end += comment_after_value(end, "#");
    buffer_add(out, value, (size_t)(end - value));
    return end;
}

void dotenv_refuse(struct load *load, struct origin origin, const char *message)
{
    if (load->skips_bad_variables)
        load_warn(load, origin, "skipped: %s", message);
    else
        load_error(load, origin, "%s", message);
}

static struct entry *make_entry(struct load *load, const struct buffer *assignment,
                                struct origin origin)
{
    struct error error;
    const char *text = buffer_text(assignment);
    size_t length = assignment->length;
    if (assignment->failed) {
        load_out_of_memory(load);
        return NULL;
    }
    while (length > 0 && strchr(SPACES, text[length - 1]))
        length--;
    if (!encoding_check(text, length, &error)) {
        dotenv_refuse(load, origin, error.message);
        return NULL;
    }
    if (load->arena.total > LIMIT_SPEC_BYTES) {
        load_too_large(load, origin);
        return NULL;
    }
    struct entry draft = {.key = &keys[KEY_ENV],
                          .value = arena_strndup(&load->arena, text, length),
                          .origin = origin};
    return draft.value ? arena_copy(&load->arena, &draft, sizeof draft) : NULL;
}

struct entry *dotenv_read(struct load *load, const struct source *source)
{
    struct entry *first = NULL, **link = &first;
    struct origin origin = {source, 1};
    struct buffer assignment = {0};
    for (const char *text = source->text; *text && !load_is_abandoned(load); origin.line++) {
        const char *end = text = skip_spaces(text);
        text = skip_export(text);
        if (strchr("#;\n", *end)) {
            /* a comment, or a blank line */
        } else if (has_only_names(text, text > end)) {
            load_advise(load, origin, "the line has no =, so it sets nothing");
        } else {
            struct error error;
            buffer_clear(&assignment);
            if (!(end = read_assignment(load, text, &assignment, &error))) {
                dotenv_refuse(load, origin, error.message);
                if (!load->skips_bad_variables)
                    break;
                end = text;
            } else if ((*link = make_entry(load, &assignment, origin))) {
                link = &(*link)->next;
            }
        }
        for (; text < end; text++)
            origin.line += *text == '\n';
        text = strchr(end, '\n') + 1;
    }
    buffer_free(&assignment);
    return first;
}

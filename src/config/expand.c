#include "config/expand.h"

#include "config/encoding.h"
#include "config/load.h"

#include <ctype.h>
#include <string.h>

enum { DEEPEST_DEFAULT = 16 };

struct expansion {
    struct variables *variables;
    struct buffer *out;
    struct error *error;
    unsigned depth;
};

static bool add_reference(struct expansion *expansion, const char **cursor);

size_t expand_name_length(const char *text)
{
    size_t length = 0;
    if (!isdigit((unsigned char)*text))
        while (isalnum((unsigned char)text[length]) || text[length] == '_')
            length++;
    return length;
}

static const char *closing_brace(const char *text)
{
    for (size_t open = 1; *text; text++) {
        open += *text == '{';
        if (*text == '}' && --open == 0)
            return text;
    }
    return NULL;
}

/* The character that a backslash and `letter` stand for in double quotes, or 0. */
static char unescape(char letter)
{
    static const char letters[] = "nrt\"\\$", meanings[] = "\n\r\t\"\\$";
    const char *found = strchr(letters, letter);
    return *(found ? &meanings[found - letters] : "");
}

static bool add_text(struct expansion *expansion, const char *text, const char *end, char quote)
{
    while (text < end) {
        if (quote != '\'' && text[0] == '$' && text[1] == '{' && expansion->variables) {
            if (!add_reference(expansion, &text))
                return false;
        } else if (quote == '"' && text[0] == '\\' && unescape(text[1])) {
            buffer_add_char(expansion->out, unescape(text[1]));
            text += 2;
        } else {
            buffer_add_char(expansion->out, *text++);
        }
    }
    return true;
}

static bool add_default(struct expansion *expansion, const char *text, const char *end)
{
    if (++expansion->depth > DEEPEST_DEFAULT)
        return error_set(expansion->error, "defaults are nested deeper than %d", DEEPEST_DEFAULT);
    bool quoted = (*text == '"' || *text == '\'') && end - text >= 2 && end[-1] == *text;
    bool good = quoted ? add_text(expansion, text + 1, end - 1, *text)
                       : add_text(expansion, text, end, '\0');
    expansion->depth--;
    return good;
}

static bool add_reference(struct expansion *expansion, const char **cursor)
{
    bool braced = (*cursor)[1] == '{';
    const char *name = *cursor + 1 + braced;
    size_t length = expand_name_length(name);
    const char *rest = name + length, *end = braced ? closing_brace(name) : rest;
    if (!end)
        return error_set(expansion->error, "a ${ is never closed with }");
    bool has_colon = rest != end && *rest == ':';
    const char *form = rest != end ? rest + has_colon : "";
    if (length == 0 || (rest != end && !strchr("-+?", *form)))
        return error_set(expansion->error,
                         "a ${...} is neither ${NAME} nor ${NAME:-default}; to pass it on as it "
                         "is, put it in single quotes");
    *cursor = end + braced;

    const char *value = expansion->variables->find(expansion->variables, name, length);
    bool is_set = value && (*value || !has_colon);
    if (*form == '+')
        return !is_set || add_default(expansion, form + 1, end);
    if (*form == '-' && !is_set)
        return add_default(expansion, form + 1, end);
    if (!value && expansion->variables->incomplete) {
        buffer_printf(expansion->out, "${%.*s}", (int)length, name);
        return true;
    }
    if (*form == '?' && !is_set) {
        expansion->variables->missed = true;
        return error_set(expansion->error, "the variable %.*s is %s%s%.*s", (int)length, name,
                         value ? "empty" : "not set", end > form + 1 ? ": " : "",
                         (int)(end - form - 1), form + 1);
    }
    if (!value) {
        expansion->variables->missed = true;
        return error_set(expansion->error,
                         "the variable %.*s is not set; ${%.*s:-default} gives it a default, and "
                         "single quotes keep a $ as it is",
                         (int)length, name, (int)length, name);
    }
    buffer_add_text(expansion->out, value);
    return expansion->out->length <= LIMIT_VALUE_BYTES ||
           error_set(expansion->error, "it expands to more than the limit of %zu MiB",
                     LIMIT_VALUE_BYTES / MEBIBYTE);
}

bool expand_reference(const char **cursor, struct variables *variables, struct buffer *out,
                      struct error *error)
{
    return add_reference(&(struct expansion){variables, out, error, 0}, cursor);
}

const char *expand_closing_quote(const char *text)
{
    for (const char *at = text + 1; *at; at++) {
        if (*at == *text)
            return at;
        if (*text == '"' && at[0] == '\\' && at[1])
            at++;
    }
    return NULL;
}

static bool add_value(struct expansion *expansion, const char *text, size_t length)
{
    if (*text != '"' && *text != '\'')
        return add_text(expansion, text, text + length, '\0');
    const char *end = expand_closing_quote(text);
    if (!end)
        return error_set(expansion->error, "the quote (%c) is never closed", *text);
    if (end[1])
        return error_set(expansion->error,
                         "text follows the closing quote; quote the whole value, and give "
                         "each value a line of its own");
    return add_text(expansion, text + 1, end, *text);
}

const char *expand_value(const char *text, struct variables *variables, struct arena *arena,
                         struct error *error)
{
    size_t length = strlen(text);
    if (*text != '"' && *text != '\'') {
        if (!encoding_check_character(text, LOOKALIKE_QUOTE, error) ||
            !encoding_check_lookalikes(text, length, LOOKALIKE_SPACE, error))
            return NULL;
        if (!strchr(text, '$'))
            return text;
    }
    struct buffer out = {0};
    if (!add_value(&(struct expansion){variables, &out, error, 0}, text, length)) {
        buffer_free(&out);
        return NULL;
    }
    const char *value = arena_keep(arena, &out);
    if (!value)
        error_set(error, "out of memory");
    return value;
}

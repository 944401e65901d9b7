#include "config/document.h"

#include "base/text.h"
#include "config/encoding.h"
#include "config/expand.h"
#include "config/source.h"
#include "config/syntax.h"

#include <string.h>

static const char *skip_spaces(const char *text)
{
    return text + strspn(text, SPACES);
}

static const char *skip_export(const char *text)
{
    const char *rest = text_after_any_case(text, "export");
    if (!rest || !strchr(SPACES, *rest))
        return text;
    const char *name = skip_spaces(rest);
    return *name == '=' ? text : name;
}

/* Where the assignment ends. A quoted value may run over several lines. */
static const char *find_end(const char *text, struct error *error)
{
    const char *equals = text + strcspn(text, "=\n");
    if (*equals != '=')
        return equals;
    const char *value = skip_spaces(equals + 1);
    if (*value == '"' || *value == '\'') {
        const char *close = expand_closing_quote(value);
        if (!close) {
            error_set(error, "the quote (%c) is never closed", *value);
            return NULL;
        }
        if (*skip_spaces(close + 1) == '#')
            return close + 1;
        equals = close;
    }
    return equals + 1 + comment_after_value(equals + 1, "#");
}

static struct entry *make_entry(struct load *load, const char *text, size_t length,
                                struct origin origin)
{
    struct error error;
    while (length > 0 && strchr(SPACES, text[length - 1]))
        length--;
    if (!encoding_check(text, length, &error)) {
        load_error(load, origin, "%s", error.message);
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
    for (const char *text = source->text; *text && !load_is_abandoned(load); origin.line++) {
        const char *end = text = skip_spaces(text);
        if (!strchr("#;\n", *text)) {
            struct error error;
            text = skip_export(text);
            if (!(end = find_end(text, &error))) {
                load_error(load, origin, "%s", error.message);
                break;
            }
            if ((*link = make_entry(load, text, (size_t)(end - text), origin)))
                link = &(*link)->next;
        }
        for (; text < end; text++)
            origin.line += *text == '\n';
        text = strchr(end, '\n') + 1;
    }
    return first;
}

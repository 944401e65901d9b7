#include "config/quote.h"

#include <ctype.h>
#include <string.h>

static bool is_plain(const char *text, const char *also)
{
    for (const char *at = text; *at; at++)
        if (!isalnum((unsigned char)*at) && !strchr("%+,-./:=@_", *at) && !strchr(also, *at))
            return false;
    return *text != '\0';
}

static void add_escaped(struct buffer *out, const char *text, const char *special)
{
    for (; *text; text++) {
        if (*text == '\n' || *text == '\r') {
            buffer_add_text(out, *text == '\n' ? "\\n" : "\\r");
            continue;
        }
        if (strchr(special, *text))
            buffer_add_char(out, '\\');
        buffer_add_char(out, *text);
    }
}

static void add_quoted(struct buffer *out, const char *text, const char *open, const char *special)
{
    bool is_simple = !strpbrk(text, "'\n\r");
    if (is_simple) {
        buffer_printf(out, "'%s'", text);
        return;
    }
    buffer_add_text(out, open);
    add_escaped(out, text, special);
    buffer_add_char(out, open[strlen(open) - 1]);
}

void quote_word(struct buffer *out, const char *word)
{
    if (is_plain(word, ""))
        buffer_add_text(out, word);
    else
        add_quoted(out, word, "$'", "\\'");
}

void quote_value(struct buffer *out, const char *value)
{
    if (is_plain(value, "*?[]~"))
        buffer_add_text(out, value);
    else
        add_quoted(out, value, "\"", "\\\"$");
}

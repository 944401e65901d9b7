#include "config/syntax.h"

#include "config/expand.h"

#include <string.h>

enum { ESCAPING_QUOTE = '$' }; /* stands for $'...' */

size_t comment_after_command(const char *line, char *quote)
{
    bool after_blank = false;
    size_t at = 0;
    for (; line[at] != '\n'; at++) {
        char character = line[at];
        if (!*quote && after_blank && (character == '#' || character == ';'))
            break;
        after_blank = strchr(BLANKS, character) != NULL;
        if (character == '\\' && *quote != '\'') {
            at += line[at + 1] != '\n';
        } else if (*quote) {
            if (character == (*quote == ESCAPING_QUOTE ? '\'' : *quote))
                *quote = '\0';
        } else if (character == '$' && (line[at + 1] == '\'' || line[at + 1] == '$')) {
            *quote = line[++at] == '\'' ? ESCAPING_QUOTE : '\0';
        } else if (character == '\'' || character == '"') {
            *quote = character;
        }
    }
    return at;
}

/* The offset of the closing quote, or 0. */
static size_t quoted_length(const char *text)
{
    for (size_t at = 1; text[at] != '\n'; at++) {
        if (text[at] == *text)
            return at;
        at += *text == '"' && text[at] == '\\' && text[at + 1] != '\n';
    }
    return 0;
}

size_t comment_after_value(const char *line, const char *marks)
{
    bool unclosed[2] = {false, false}; /* remembered, so that no line takes quadratic time */
    size_t at = 0;
    for (char previous = '='; line[at] != '\n'; previous = line[at++]) {
        bool is_double = line[at] == '"';
        if (strchr(marks, line[at]) && strchr(BLANKS, previous))
            break;
        if ((is_double || line[at] == '\'') && !unclosed[is_double] &&
            strchr(BLANKS "=:,[{(", previous)) {
            size_t length = quoted_length(line + at);
            unclosed[is_double] = length == 0;
            at += length;
        }
    }
    return at;
}

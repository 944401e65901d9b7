#include "supervisord/config/python.h"

#include <string.h>

#define BLANKS " \t\r\n"

static bool is_one_of(char byte, const char *set)
{
    return byte && strchr(set, byte);
}

static bool is_quote(char byte)
{
    return byte == '"' || byte == '\'';
}

/* `*at` is on the opening quote, and ends behind the closing one. */
static bool add_quoted(const char **at, struct buffer *out, struct error *error)
{
    char quote = **at;
    const char *next = *at + 1;
    for (; *next != quote; next++) {
        if (!*next)
            return error_set(error, "a %c is not closed", quote);
        if (quote == '"' && *next == '\\' && is_one_of(next[1], "\"\\"))
            next++;
        buffer_add_char(out, *next);
    }
    *at = next + 1;
    return true;
}

static bool add_word(const char **at, struct buffer *out, struct error *error)
{
    while (**at && !is_one_of(**at, BLANKS)) {
        if (is_quote(**at)) {
            if (!add_quoted(at, out, error))
                return false;
            continue;
        }
        if (**at == '\\' && !*++*at)
            return error_set(error, "it ends with a backslash");
        buffer_add_char(out, *(*at)++);
    }
    buffer_add_char(out, '\0');
    return true;
}

bool shlex_split_command(const char *text, struct buffer *out, struct error *error)
{
    while (*(text += strspn(text, BLANKS)))
        if (!add_word(&text, out, error))
            return false;
    return true;
}

static bool is_word_character(char byte)
{
    return (byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z') ||
           (byte >= '0' && byte <= '9') || is_one_of(byte, "_/.+-():");
}

struct lexer {
    struct slice rest; /* ends at a NUL */
    struct buffer token;
    bool unclosed;
};

static bool skip_comment(struct lexer *lexer)
{
    if (*lexer->rest.start != '#')
        return false;
    const char *end = strchrnul(lexer->rest.start, '\n');
    lexer->rest.start = *end ? end + 1 : end;
    return true;
}

static void take(struct lexer *lexer, size_t size)
{
    buffer_add(&lexer->token, lexer->rest.start, size);
    lexer->rest.start += size;
}

/* A token is a quoted string with its quotes, a word, or any one other character. A quote inside
 * a word is part of it, and a word goes on in the line after a comment. */
static bool next_token(struct lexer *lexer)
{
    buffer_clear(&lexer->token);
    do
        lexer->rest.start += strspn(lexer->rest.start, BLANKS);
    while (skip_comment(lexer));

    char first = *lexer->rest.start;
    if (!first)
        return false;
    if (is_quote(first)) {
        const char *closing = strchr(lexer->rest.start + 1, first);
        lexer->unclosed = !closing;
        if (!closing)
            return false;
        take(lexer, (size_t)(closing + 1 - lexer->rest.start));
    } else if (!is_word_character(first)) {
        take(lexer, python_character_size(lexer->rest));
    } else {
        do
            while (is_word_character(*lexer->rest.start) || is_quote(*lexer->rest.start))
                take(lexer, 1);
        while (skip_comment(lexer));
    }
    return true;
}

static bool token_is(const struct lexer *lexer, const char *text)
{
    return strcmp(buffer_text(&lexer->token), text) == 0;
}

static void add_token(struct buffer *out, const struct buffer *token, bool unquote)
{
    struct slice text = slice_of(buffer_text(token));
    while (unquote && text.start < text.end && is_quote(*text.start))
        text.start++;
    while (unquote && text.start < text.end && is_quote(text.end[-1]))
        text.end--;
    buffer_add(out, text.start, slice_length(text));
    buffer_add_char(out, '\0');
    out->failed |= token->failed;
}

static bool add_pairs(struct lexer *lexer, struct buffer *out, bool *misread)
{
    while (next_token(lexer)) {
        add_token(out, &lexer->token, false);
        if (!next_token(lexer) || !token_is(lexer, "=") || !next_token(lexer))
            return false;
        add_token(out, &lexer->token, true);
        if (next_token(lexer) && !token_is(lexer, ","))
            *misread = true;
    }
    return !lexer->unclosed;
}

bool shlex_split_pairs(const char *text, struct buffer *out, bool *misread, struct error *error)
{
    struct lexer lexer = {.rest = slice_of(text)};
    *misread = false;
    bool split = add_pairs(&lexer, out, misread);
    buffer_free(&lexer.token);
    if (lexer.unclosed)
        return error_set(error, "a quote is not closed");
    return split || error_set(error, "expected NAME=\"value\" pairs with commas between them; a "
                                     "value needs quotes if it is empty or has other characters "
                                     "than letters, digits and _/.+-():");
}

#include "config/syntax.h"

#include "config/encoding.h"

#include <string.h>

struct splitter {
    const char *at;
    struct variables *variables;
    struct error *error;
    struct buffer text; /* the words so far, each with its NUL */
    size_t count;
    bool quoted; /* the current word counts even if it is empty */
};

static bool is_one_of(char character, const char *set)
{
    return character && strchr(set, character);
}

static bool ends_word(char character)
{
    return !character || is_one_of(character, BLANKS);
}

/* $1, $? and $$ mean nothing here, so they stay for whatever shell the command may run. */
static bool read_dollar(struct splitter *splitter)
{
    const char *at = splitter->at;
    if (splitter->variables && (at[1] == '{' || expand_name_length(at + 1) > 0))
        return expand_reference(&splitter->at, splitter->variables, &splitter->text,
                                splitter->error);
    size_t length = at[1] == '$' ? 2 : 1;
    buffer_add(&splitter->text, at, length);
    splitter->at += length;
    return true;
}

static bool close_quote(struct splitter *splitter, char quote)
{
    if (*splitter->at != quote)
        return error_set(splitter->error, "the quote (%c) is never closed", quote);
    splitter->at++;
    return splitter->quoted = true;
}

static bool read_single_quoted(struct splitter *splitter)
{
    size_t length = strcspn(++splitter->at, "'");
    buffer_add(&splitter->text, splitter->at, length);
    splitter->at += length;
    return close_quote(splitter, '\'');
}

static bool read_double_quoted(struct splitter *splitter)
{
    for (splitter->at++; *splitter->at && *splitter->at != '"';) {
        if (*splitter->at == '$') {
            if (!read_dollar(splitter))
                return false;
            continue;
        }
        if (*splitter->at == '\\' && is_one_of(splitter->at[1], "$`\"\\"))
            splitter->at++;
        buffer_add_char(&splitter->text, *splitter->at++);
    }
    return close_quote(splitter, '"');
}

/* $'...', the one way to write a line break on one line. */
static bool read_escaped(struct splitter *splitter)
{
    static const char letters[] = "nrt\\'\"", meanings[] = "\n\r\t\\'\"";
    for (splitter->at += 2; *splitter->at && *splitter->at != '\''; splitter->at++) {
        char character = *splitter->at;
        if (character == '\\') {
            if (!is_one_of(*++splitter->at, letters))
                return error_set(splitter->error, "$'...' knows only \\n, \\r, \\t, \\\\ and \\'");
            character = meanings[strchr(letters, *splitter->at) - letters];
        }
        buffer_add_char(&splitter->text, character);
    }
    return close_quote(splitter, '\'');
}

/* A lone & within a word is more likely part of a URL than an operator. */
static size_t operator_length(const char *at, bool begins_word)
{
    if (is_one_of(*at, "|<>") || (*at == '&' && (begins_word || at[1] == '&' || ends_word(at[1]))))
        return strspn(at, "|<>&");
    if (*at == '`')
        return 1;
    return at[0] == '$' && at[1] == '(' ? 2 : 0;
}

static bool read_bare(struct splitter *splitter, bool begins_word)
{
    size_t length = operator_length(splitter->at, begins_word);
    if (length > 0)
        return error_set(splitter->error,
                         "no shell runs the command, so a bare %.*s would not work; use "
                         "sh -c '...', or quote it to pass it on",
                         (int)length, splitter->at);
    if (*splitter->at == '$')
        return read_dollar(splitter);
    unsigned kinds = LOOKALIKE_SPACE | LOOKALIKE_QUOTE | (begins_word ? LOOKALIKE_DASH : 0);
    if (!encoding_check_character(splitter->at, kinds, splitter->error))
        return false;
    if (*splitter->at == '\\' && splitter->at[1])
        splitter->at++;
    buffer_add_char(&splitter->text, *splitter->at++);
    return true;
}

static bool read_word(struct splitter *splitter)
{
    const char *first = splitter->at;
    size_t start = splitter->text.length;
    splitter->quoted = false;
    while (!ends_word(*splitter->at)) {
        const char *at = splitter->at;
        bool good = at[0] == '\''                   ? read_single_quoted(splitter)
                    : at[0] == '"'                  ? read_double_quoted(splitter)
                    : at[0] == '$' && at[1] == '\'' ? read_escaped(splitter)
                                                    : read_bare(splitter, at == first);
        if (!good)
            return false;
    }
    if (splitter->quoted || splitter->text.length > start) {
        buffer_add_char(&splitter->text, '\0');
        splitter->count++;
    }
    return true;
}

static spec_words gather(struct splitter *splitter, struct arena *arena)
{
    const char **words = arena_alloc(arena, splitter->count + 1, sizeof *words);
    const char *word = arena_copy(arena, splitter->text.data, splitter->text.length);
    if (!words || !word || splitter->text.failed) {
        arena->failed = true;
        error_set(splitter->error, "out of memory");
        return NULL;
    }
    for (size_t i = 0; i < splitter->count; i++, word += strlen(word) + 1)
        words[i] = word;
    return words;
}

spec_words words_split(const char *text, struct variables *variables, struct arena *arena,
                       struct error *error)
{
    struct splitter splitter = {.at = text, .variables = variables, .error = error};
    bool good = true;
    while (good && *(splitter.at += strspn(splitter.at, BLANKS)))
        good = read_word(&splitter);
    spec_words words = good ? gather(&splitter, arena) : NULL;
    buffer_free(&splitter.text);
    return words;
}

#include "config/environment.h"

#include "config/encoding.h"

#include <string.h>

struct variable {
    const char *assignment;
    const struct taint *taint;
    size_t name_length;
    size_t position; /* in the words */
};

static bool has_name(const void *item, const void *key)
{
    const struct variable *a = item, *b = key;
    return a->name_length == b->name_length &&
           memcmp(a->assignment, b->assignment, a->name_length) == 0;
}

static struct variable *find(const struct environment *environment, const char *name, size_t length)
{
    uint64_t hash = hash_bytes(0, name, length);
    struct variable *found = NULL, wanted = {.assignment = name, .name_length = length};
    for (; environment && !found; environment = environment->outer)
        found = table_find(&environment->own, hash, has_name, &wanted);
    return found;
}

const char *environment_find(const struct environment *environment, const char *name, size_t length)
{
    const struct variable *variable = find(environment, name, length);
    return variable ? variable->assignment + length + 1 : NULL;
}

const struct taint *environment_taint(const struct environment *environment, const char *name,
                                      size_t length)
{
    const struct variable *variable = find(environment, name, length);
    return variable ? variable->taint : NULL;
}

spec_words environment_words(const struct environment *environment)
{
    while (environment && environment->words.length == 0)
        environment = environment->outer;
    return environment ? (const void *)environment->words.data : NULL;
}

size_t environment_bytes(const struct environment *environment)
{
    size_t bytes = 0;
    for (; environment; environment = environment->outer)
        bytes += environment->bytes;
    return bytes;
}

/* The position for a name that is new. */
static size_t add_place(struct buffer *words)
{
    const char *end = NULL;
    buffer_add(words, &end, sizeof end);
    return words->length / sizeof end - 2;
}

static bool set(struct environment *environment, const char *assignment, const struct taint *taint,
                struct arena *arena)
{
    struct buffer *words = &environment->words;
    if (words->length == 0) {
        spec_words outer = environment_words(environment->outer);
        buffer_add(words, outer, spec_words_count(outer) * sizeof *outer);
        add_place(words);
    }
    struct variable draft = {.assignment = assignment, .name_length = strcspn(assignment, "=")};
    uint64_t hash = hash_bytes(0, assignment, draft.name_length);
    struct variable *own = table_find(&environment->own, hash, has_name, &draft);
    if (!own) {
        const struct variable *outer = find(environment->outer, assignment, draft.name_length);
        draft.position = outer ? outer->position : add_place(words);
        own = words->failed ? NULL : arena_copy(arena, &draft, sizeof draft);
        if (!own || !table_add(&environment->own, hash, own))
            return false;
    }
    own->assignment = assignment;
    own->taint = taint;
    memcpy(words->data + own->position * sizeof assignment, &assignment, sizeof assignment);
    environment->bytes += strlen(assignment) + sizeof draft;
    return true;
}

void environment_set(struct environment *environment, const char *assignment,
                     const struct taint *taint, struct arena *arena)
{
    if (!set(environment, assignment, taint, arena))
        arena->failed = true;
}

/* Values are secret often enough that no message shows one, nor a bad name: that may be a stray
 * line of a value. */
static bool check_name(struct reading *reading, const char *name, bool has_value)
{
    if (!encoding_check_lookalikes(name, strlen(name), LOOKALIKE_SPACE | LOOKALIKE_QUOTE,
                                   &reading->error))
        return false;
    if (!has_value)
        return error_set(&reading->error, "the line lacks its =; write NAME=value, one a line");
    if (!*name || strpbrk(name, BLANKS "'\"$"))
        return error_set(&reading->error, "what precedes the = is not the name of a variable");
    return true;
}

const char *environment_read(struct reading *reading, const char *text)
{
    bool is_quoted_whole = *text == '"' || *text == '\'';
    if (is_quoted_whole &&
        !(text = expand_value(text, reading->variables, reading->arena, &reading->error)))
        return NULL;
    size_t length = strcspn(text, "=");
    const char *name = value_copy(reading, text, length);
    if (!name || !check_name(reading, name, text[length] == '='))
        return NULL;
    const char *value = text + length + 1;
    if (!is_quoted_whole)
        value = expand_value(value + strspn(value, BLANKS), reading->variables, reading->arena,
                             &reading->error);
    return value ? arena_printf(reading->arena, "%s=%s", name, value) : NULL;
}

void environment_free(struct environment *environment)
{
    table_free(&environment->own);
    buffer_free(&environment->words);
}

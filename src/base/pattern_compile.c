#include "base/pattern_program.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

enum { UNBOUNDED = -1, MOST_REPEATS = 32767, MOST_INSTRUCTIONS = 1 << 22, SET_SIZE = 256 };

struct parser {
    struct program *program;
    struct error *error;
    const char *at;
    int depth, groups;
    unsigned closed; /* a bit for each group */
};

static bool parse_alternatives(struct parser *parser);

static bool take(struct parser *parser, const char *text)
{
    bool is_next = strncmp(parser->at, text, strlen(text)) == 0;
    parser->at += is_next ? strlen(text) : 0;
    return is_next;
}

static int here(const struct parser *parser)
{
    return (int)(parser->program->code.length / sizeof(struct instruction));
}

static bool insert(struct parser *parser, int place, enum opcode opcode, int operand)
{
    struct buffer *code = &parser->program->code;
    struct instruction instruction = {opcode, operand};
    size_t size = sizeof instruction, before = (size_t)place * size;
    buffer_add(code, &instruction, size);
    if (code->failed)
        return false;
    memmove(code->data + before + size, code->data + before, code->length - before - size);
    memcpy(code->data + before, &instruction, size);
    return true;
}

static bool emit(struct parser *parser, enum opcode opcode, int operand)
{
    return insert(parser, here(parser), opcode, operand);
}

static bool emit_set(struct parser *parser, bool set[SET_SIZE], bool is_negated)
{
    struct buffer *sets = &parser->program->sets;
    for (int byte = 0; byte < SET_SIZE; byte++)
        set[byte] ^= is_negated;
    buffer_add(sets, set, SET_SIZE);
    return !sets->failed && emit(parser, OP_SET, (int)sets->length - SET_SIZE);
}

static bool add_class(bool set[SET_SIZE], const char *name)
{
    wctype_t class = wctype(name);
    for (wint_t byte = 0; class && byte < SET_SIZE / 2; byte++)
        set[byte] |= iswctype(byte, class) != 0;
    return class != 0;
}

/* x, [.x.] or [=x=]. Negative if it is none of them. */
static int parse_set_byte(struct parser *parser)
{
    const char *end = take(parser, "[.") ? ".]" : take(parser, "[=") ? "=]" : "";
    int byte = *parser->at ? (unsigned char)*parser->at++ : -1;
    return take(parser, end) ? byte : -1;
}

static bool parse_set_item(struct parser *parser, bool set[SET_SIZE])
{
    if (take(parser, "[:")) {
        char name[16];
        snprintf(name, sizeof name, "%.*s", (int)strcspn(parser->at, ":"), parser->at);
        return (take(parser, name) && take(parser, ":]") && add_class(set, name)) ||
               error_set(parser->error, "[:%s is not a class such as [:digit:]", name);
    }
    int first = parse_set_byte(parser), last = first;
    if (strncmp(parser->at, "-]", 2) != 0 && take(parser, "-"))
        last = parse_set_byte(parser);
    if (first < 0 || last < first)
        return error_set(parser->error, "a [ is not closed, or holds a wrong range");
    memset(set + first, true, (size_t)(last - first) + 1);
    return true;
}

static bool parse_set(struct parser *parser)
{
    bool set[SET_SIZE] = {0}, is_negated = take(parser, "^");
    do {
        if (!parse_set_item(parser, set))
            return false;
    } while (!take(parser, "]"));
    return emit_set(parser, set, is_negated);
}

static bool parse_escape(struct parser *parser)
{
    int byte = (unsigned char)*parser->at++;
    if (!byte)
        return error_set(parser->error, "it ends in a backslash");
    if (strchr("wWsS", byte)) {
        bool is_word = tolower(byte) == 'w', set[SET_SIZE] = {['_'] = is_word};
        add_class(set, is_word ? "alnum" : "space");
        return emit_set(parser, set, isupper(byte));
    }
    if (byte < '1' || byte > '9')
        return emit(parser, OP_BYTE, byte);
    int group = byte - '1';
    if (!(parser->closed & 1U << group))
        return error_set(parser->error, "\\%c refers to no group before it", byte);
    parser->program->referenced |= 1U << group;
    return emit(parser, OP_BACK_REFERENCE, group);
}

static bool parse_group(struct parser *parser)
{
    int group = parser->groups++;
    bool is_saved = group < PATTERN_GROUPS;
    parser->depth++;
    if ((is_saved && !emit(parser, OP_SAVE, 2 * group)) || !parse_alternatives(parser))
        return false;
    parser->depth--;
    if (!take(parser, ")"))
        return error_set(parser->error, "a ( is not closed");
    parser->closed |= is_saved ? 1U << group : 0;
    return !is_saved || emit(parser, OP_SAVE, 2 * group + 1);
}

static bool parse_atom(struct parser *parser)
{
    int byte = (unsigned char)*parser->at++;
    if (strchr("*+?{", byte))
        return error_set(parser->error, "%c follows nothing that it could repeat", byte);
    return byte == '('    ? parse_group(parser)
           : byte == '['  ? parse_set(parser)
           : byte == '\\' ? parse_escape(parser)
                          : emit(parser, byte == '.' ? OP_ANY : OP_BYTE, byte);
}

/* Replaces the code from `start` on by copies of it. */
static bool repeat(struct parser *parser, int start, int least, int most)
{
    struct buffer *code = &parser->program->code, body = {0};
    int size = here(parser) - start, copies = most != UNBOUNDED ? most : least ? least : 1;
    if (start + (size + 2LL) * copies > MOST_INSTRUCTIONS)
        return error_set(parser->error, "it repeats too much");
    size_t kept = (size_t)start * sizeof(struct instruction);
    buffer_add(&body, buffer_text(code) + kept, code->length - kept);
    code->length = kept;
    for (int copy = 0; copy < copies; copy++) {
        if (copy >= least)
            emit(parser, OP_SPLIT, (copies - copy) * (size + 1));
        buffer_add(code, buffer_text(&body), body.length);
    }
    if (most == UNBOUNDED)
        emit(parser, OP_SPLIT, -size);
    code->failed |= body.failed;
    buffer_free(&body);
    return !code->failed;
}

static int parse_count(struct parser *parser, int otherwise)
{
    if (!isdigit((unsigned char)*parser->at))
        return otherwise;
    char *end;
    long count = strtol(parser->at, &end, 10);
    parser->at = end;
    return count > MOST_REPEATS ? MOST_REPEATS + 1 : (int)count;
}

static bool parse_repeat(struct parser *parser, int start)
{
    char sign = *parser->at++;
    if (sign != '{')
        return repeat(parser, start, sign == '+', sign == '?' ? 1 : UNBOUNDED);
    bool is_empty = *parser->at == '}';
    int least = parse_count(parser, 0);
    int most = take(parser, ",") || take(parser, "\\,") ? parse_count(parser, UNBOUNDED) : least;
    if (is_empty || !take(parser, "}") || (most != UNBOUNDED && most < least) ||
        least > MOST_REPEATS || most > MOST_REPEATS)
        return error_set(parser->error, "a { begins no count such as {2} or {2,5}");
    return repeat(parser, start, least, most);
}

static bool parse_piece(struct parser *parser)
{
    const char *at = parser->at;
    bool is_escaped_anchor = at[0] == '\\' && at[1] && strchr("`'<>bB", at[1]);
    if (is_escaped_anchor || *at == '^' || *at == '$') {
        parser->at += 1 + is_escaped_anchor;
        return emit(parser, OP_ANCHOR, parser->at[-1]);
    }
    int start = here(parser);
    bool parsed = parse_atom(parser);
    while (parsed && *parser->at && strchr("*+?{", *parser->at))
        parsed = parse_repeat(parser, start);
    return parsed;
}

static bool parse_alternatives(struct parser *parser)
{
    int start = here(parser);
    while (*parser->at && *parser->at != '|' && (*parser->at != ')' || parser->depth == 0))
        if (!parse_piece(parser))
            return false;
    if (!take(parser, "|"))
        return true;
    int middle = here(parser);
    return parse_alternatives(parser) &&
           insert(parser, middle, OP_JUMP, here(parser) - middle + 1) &&
           insert(parser, start, OP_SPLIT, middle - start + 2);
}

bool pattern_compile(struct program *program, const char *source, struct error *error)
{
    struct parser parser = {.program = program, .error = error, .at = source};
    if (parse_alternatives(&parser) && emit(&parser, OP_MATCH, 0))
        return true;
    bool lacks_memory = program->code.failed || program->sets.failed;
    if (lacks_memory)
        error_set(error, "%s", strerror(ENOMEM));
    errno = lacks_memory ? ENOMEM : EINVAL;
    return false;
}

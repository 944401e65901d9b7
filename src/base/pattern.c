/* A scan follows all paths through the program at once, in time linear in the text. It reads a
 * back-reference as `.*`, so what it accepts of such a pattern is then checked by backtracking. */
#include "base/pattern.h"

#include "base/pattern_program.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_BACKTRACKING_STEPS = 100 * 1000 * 1000, MOST_CHOICES = 1 << 16, MEMO_SIZE = 1 << 15 };

struct path {
    int pc, position;
    int slots[2 * PATTERN_GROUPS]; /* each a position plus 1, or 0 */
};

struct backtracking {
    long steps;
    int count;
    uint64_t memo[MEMO_SIZE]; /* hashes of paths that were tried; a new one may evict an old one */
    struct path choices[MOST_CHOICES];
};

struct pattern {
    struct program program;
    const struct instruction *code;
    int position; /* that the scan is at, or that backtracking starts from next */
    int *current, *next, next_count; /* instructions to run at this position, and at the next */
    uint64_t *visited, visit;        /* for each instruction, the last position's serial number */
    struct backtracking *backtracking;
};

struct pattern *pattern_new(const char *source, struct error *error)
{
    struct pattern *pattern = calloc(1, sizeof *pattern);
    if (!pattern || pattern_compile(&pattern->program, source, error)) {
        size_t count = pattern ? pattern->program.code.length / sizeof *pattern->code : 0;
        if (pattern && (pattern->current = calloc(2 * count + 1, sizeof(int))) &&
            (pattern->next = calloc(count, sizeof(int))) &&
            (pattern->visited = calloc(count, sizeof(uint64_t)))) {
            pattern->code = (const void *)pattern->program.code.data;
            return pattern;
        }
        error_set(error, "%s", strerror(ENOMEM));
        errno = ENOMEM;
    }
    pattern_free(pattern);
    return NULL;
}

void pattern_reset(struct pattern *pattern)
{
    free(pattern->backtracking);
    pattern->backtracking = NULL;
    pattern->position = pattern->next_count = 0;
}

void pattern_free(struct pattern *pattern)
{
    if (!pattern)
        return;
    pattern_reset(pattern);
    buffer_free(&pattern->program.code);
    buffer_free(&pattern->program.sets);
    free(pattern->current);
    free(pattern->next);
    free(pattern->visited);
    free(pattern);
}

/* Negative outside the text. */
static int byte_at(const struct pattern_text *text, int position)
{
    if (position < 0 || position >= text->length)
        return -1;
    return text->bytes[position] ? (unsigned char)text->bytes[position] : ' ';
}

static bool is_word(int byte)
{
    return byte == '_' || (byte >= 0 && isalnum(byte));
}

static bool is_at_anchor(const struct pattern_text *text, int position, int anchor)
{
    if (anchor == '^' || anchor == '`')
        return position == 0;
    if (anchor == '$' || anchor == '\'')
        return position == text->length && !(anchor == '$' && text->is_partial);
    bool before = is_word(byte_at(text, position - 1)), after = is_word(byte_at(text, position));
    if (before == after)
        return anchor == 'B';
    return anchor == 'b' || anchor == (after ? '<' : '>');
}

static bool accepts(const struct pattern *pattern, struct instruction instruction, int byte)
{
    if (instruction.opcode == OP_BYTE)
        return byte == instruction.operand;
    return byte >= 0 &&
           (instruction.opcode == OP_ANY || pattern->program.sets.data[instruction.operand + byte]);
}

/* Takes every path over one byte, and starts a new one. True if one of them matches. */
static bool scan_position(struct pattern *pattern, const struct pattern_text *text, long *steps)
{
    int *stack = pattern->current, count = 0, byte = byte_at(text, pattern->position);
    while (pattern->next_count > 0)
        stack[count++] = pattern->next[--pattern->next_count];
    stack[count++] = 0;
    pattern->visit++;
    for (; count > 0; --*steps) {
        int pc = stack[--count];
        if (pattern->visited[pc] == pattern->visit)
            continue;
        pattern->visited[pc] = pattern->visit;
        struct instruction instruction = pattern->code[pc];
        switch (instruction.opcode) {
        case OP_BYTE:
        case OP_ANY:
        case OP_SET:
            if (accepts(pattern, instruction, byte))
                pattern->next[pattern->next_count++] = pc + 1;
            break;
        case OP_ANCHOR:
            if (is_at_anchor(text, pattern->position, instruction.operand))
                stack[count++] = pc + 1;
            break;
        case OP_JUMP:
            stack[count++] = pc + instruction.operand;
            break;
        case OP_SPLIT:
            stack[count++] = pc + instruction.operand;
            stack[count++] = pc + 1;
            break;
        case OP_BACK_REFERENCE:
            pattern->next[pattern->next_count++] = pc;
            stack[count++] = pc + 1;
            break;
        case OP_SAVE:
            stack[count++] = pc + 1;
            break;
        case OP_MATCH:
            return true;
        }
    }
    return false;
}

static enum pattern_result scan(struct pattern *pattern, const struct pattern_text *text,
                                long *steps)
{
    for (; pattern->position <= text->length; pattern->position++) {
        if (*steps <= 0)
            return PATTERN_PAUSED;
        if (scan_position(pattern, text, steps))
            return PATTERN_MATCH;
    }
    return PATTERN_NO_MATCH;
}

/* Paths that differ only in `pc` never evict each other, so a loop that takes no byte ends. */
static bool is_new(struct backtracking *state, const struct path *path, unsigned referenced)
{
    const uint64_t multiplier = 0x9e3779b97f4a7c15;
    uint64_t hash = ((uint64_t)path->position + 1) * multiplier;
    for (int slot = 0; referenced >> slot / 2; slot++)
        hash = (hash ^ hash >> 32 ^ (uint64_t)path->slots[slot]) * multiplier;
    hash = (hash ^ hash >> 32) + (uint64_t)path->pc;
    bool is_known = state->memo[hash % MEMO_SIZE] == hash;
    state->memo[hash % MEMO_SIZE] = hash;
    return !is_known;
}

static bool take_group_again(struct path *path, const struct pattern_text *text, int group,
                             long *steps)
{
    const int *slots = path->slots + 2 * (size_t)group;
    int from = slots[0] - 1, end = slots[1] - 1;
    if (end < 0 || end - from > text->length - path->position)
        return false;
    for (; from < end; --*steps)
        if (byte_at(text, from++) != byte_at(text, path->position++))
            return false;
    return true;
}

/* Runs one instruction of the newest path. False if that path fails. */
static bool advance(struct pattern *pattern, const struct pattern_text *text, long *steps)
{
    struct backtracking *state = pattern->backtracking;
    struct path *path = &state->choices[state->count - 1];
    struct instruction instruction = pattern->code[path->pc++];
    switch (instruction.opcode) {
    case OP_BYTE:
    case OP_ANY:
    case OP_SET:
        return accepts(pattern, instruction, byte_at(text, path->position++));
    case OP_ANCHOR:
        return is_at_anchor(text, path->position, instruction.operand);
    case OP_BACK_REFERENCE:
        return take_group_again(path, text, instruction.operand, steps);
    case OP_SPLIT:
        if (!is_new(state, path, pattern->program.referenced))
            return false;
        state->choices[state->count++] = *path;
        path->pc += instruction.operand - 1;
        break;
    case OP_JUMP:
        path->pc += instruction.operand - 1;
        break;
    case OP_SAVE:
        if (pattern->program.referenced & 1U << instruction.operand / 2)
            path->slots[instruction.operand] = path->position + 1;
        break;
    case OP_MATCH:
        break;
    }
    return true;
}

static enum pattern_result backtrack(struct pattern *pattern, const struct pattern_text *text,
                                     long *steps)
{
    struct backtracking *state = pattern->backtracking;
    while (*steps > 0) {
        if (state->count == 0 && pattern->position > text->length)
            return PATTERN_NO_MATCH;
        if (state->count == 0)
            state->choices[state->count++] = (struct path){.position = pattern->position++};
        if (pattern->code[state->choices[state->count - 1].pc].opcode == OP_MATCH)
            return PATTERN_MATCH;
        if (state->count == MOST_CHOICES || state->steps > MOST_BACKTRACKING_STEPS)
            return PATTERN_TOO_COSTLY;
        long before = (*steps)--;
        if (!advance(pattern, text, steps))
            state->count--;
        state->steps += before - *steps;
    }
    return PATTERN_PAUSED;
}

enum pattern_result pattern_search(struct pattern *pattern, struct pattern_text text, long *steps)
{
    enum pattern_result result =
        pattern->backtracking ? PATTERN_MATCH : scan(pattern, &text, steps);
    if (result == PATTERN_MATCH && pattern->program.referenced) {
        if (!pattern->backtracking) {
            pattern->position = 0;
            if ((pattern->backtracking = malloc(sizeof *pattern->backtracking)))
                memset(pattern->backtracking, 0, offsetof(struct backtracking, choices));
            *steps -= MEMO_SIZE;
        }
        result = pattern->backtracking ? backtrack(pattern, &text, steps) : PATTERN_TOO_COSTLY;
    }
    if (result != PATTERN_PAUSED)
        pattern_reset(pattern);
    return result;
}

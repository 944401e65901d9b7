/* Parses a request with Jansson, safely also for hostile input and when memory runs out. */
#include "control/call.h"

#include <setjmp.h>

enum { DEEPEST_NESTING = 8 };

/* Jansson's lexer overlooks a failed allocation, and then overruns its buffer or aborts. So its
 * allocator, which takes no context, jumps out instead, and the arena leaves nothing to leak. */
static struct arena *parser_arena;
static jmp_buf without_memory;

static void *allocate(size_t size)
{
    void *memory = arena_alloc(parser_arena, 1, size);
    if (!memory)
        longjmp(without_memory, 1);
    return memory;
}

static void keep(UNUSED void *memory)
{
}

static json_t *load(const char *line, size_t length, json_error_t *fault)
{
    if (setjmp(without_memory))
        return NULL;
    return json_loadb(line, length, JSON_REJECT_DUPLICATES, fault);
}

/* Jansson's own limit lets its recursion use far more stack than the daemon otherwise touches. */
static bool nests_too_deeply(const char *line, size_t length)
{
    int depth = 0;
    bool quoted = false;
    for (size_t i = 0; i < length && depth <= DEEPEST_NESTING; i++) {
        if (line[i] == '"')
            quoted = !quoted;
        else if (quoted)
            i += line[i] == '\\';
        else
            depth += (line[i] == '[' || line[i] == '{') - (line[i] == ']' || line[i] == '}');
    }
    return depth > DEEPEST_NESTING;
}

json_t *parse_request(const char *line, size_t length, struct arena *arena, struct error *error)
{
    if (nests_too_deeply(line, length)) {
        error_set(error, "a request may nest at most %d levels deep", DEEPEST_NESTING);
        return NULL;
    }
    json_malloc_t usual_allocate;
    json_free_t usual_free;
    json_get_alloc_funcs(&usual_allocate, &usual_free);
    json_set_alloc_funcs(allocate, keep);
    parser_arena = arena;
    json_error_t fault = {0};
    json_t *request = load(line, length, &fault);
    parser_arena = NULL;
    json_set_alloc_funcs(usual_allocate, usual_free);
    if (!request)
        error_set(error, "a request is one line of JSON, such as {\"command\": \"status\"}: %s",
                  fault.text);
    return request;
}

#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The largest blocks are past malloc's mmap threshold, so freeing them returns their pages. */
enum { SMALLEST_BLOCK = 1024, LARGEST_BLOCK = 256 * 1024, ALIGNMENT = 8 };

struct arena_block {
    struct arena_block *older;
    _Alignas(ALIGNMENT) char bytes[];
};

static bool grow(struct arena *arena, size_t needed)
{
    size_t size = arena->total * 4 + SMALLEST_BLOCK;
    if (size > LARGEST_BLOCK)
        size = LARGEST_BLOCK;
    if (size < needed)
        size = needed;
    struct arena_block *block = size < SIZE_MAX / 2 ? malloc(sizeof *block + size) : NULL;
    if (!block) {
        arena->failed = true;
        return false;
    }
    block->older = arena->blocks;
    arena->blocks = block;
    arena->next = block->bytes;
    arena->left = size;
    arena->total += size;
    return true;
}

static void *take(struct arena *arena, size_t size, size_t alignment)
{
    size_t padding = -(uintptr_t)arena->next & (alignment - 1);
    if (!arena->next || padding > arena->left || size > arena->left - padding) {
        if (!grow(arena, size))
            return NULL;
        padding = 0;
    }
    char *bytes = arena->next + padding;
    arena->next = bytes + size;
    arena->left -= padding + size;
    return bytes;
}

void *arena_alloc(struct arena *arena, size_t count, size_t size)
{
    size_t total = size && count > SIZE_MAX / size ? SIZE_MAX : count * size;
    void *bytes = take(arena, total, ALIGNMENT);
    return bytes ? memset(bytes, 0, total) : NULL;
}

void *arena_copy(struct arena *arena, const void *bytes, size_t size)
{
    void *copy = take(arena, size, ALIGNMENT);
    return copy && size ? memcpy(copy, bytes, size) : copy;
}

char *arena_strndup(struct arena *arena, const char *text, size_t length)
{
    char *copy = take(arena, length + 1, 1);
    if (!copy)
        return NULL;
    copy[length] = '\0';
    return memcpy(copy, text, length);
}

char *arena_strdup(struct arena *arena, const char *text)
{
    return text ? arena_strndup(arena, text, strlen(text)) : NULL;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    return arena_keep(arena, &text);
}

char *arena_keep(struct arena *arena, struct buffer *text)
{
    arena->failed |= text->failed;
    char *copy = text->failed ? NULL : arena_strndup(arena, buffer_text(text), text->length);
    buffer_free(text);
    return copy;
}

void arena_free(struct arena *arena)
{
    for (struct arena_block *block = arena->blocks, *older; block; block = older) {
        older = block->older;
        free(block);
    }
    *arena = (struct arena){0};
}

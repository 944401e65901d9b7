/* Many small allocations that are freed together. A zeroed arena is empty. */
#ifndef BASE_ARENA_H
#define BASE_ARENA_H

#include "base/buffer.h"

struct arena {
    struct arena_block *blocks;
    char *next;
    size_t left, total;
    bool failed; /* some allocation has returned NULL */
};

/* Zeroed, and aligned for pointers and 64-bit numbers. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);
void *arena_copy(struct arena *arena, const void *bytes, size_t size);
char *arena_strndup(struct arena *arena, const char *text, size_t length);
/* NULL for NULL, which is no failure. */
char *arena_strdup(struct arena *arena, const char *text);
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
/* Copies the buffer's text and frees the buffer. One that had failed fails the arena. */
char *arena_keep(struct arena *arena, struct buffer *text);
void arena_free(struct arena *arena);

#endif

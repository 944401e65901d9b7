/* Growing bytes. A zeroed buffer is empty. Once an allocation fails, `failed` stays set and
 * further appends do nothing, so a writer checks once, at the end. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include "base/macros.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

struct buffer {
    char *data; /* NULL, or followed by a NUL that `length` does not count */
    size_t length, capacity;
    bool failed;
};

/* The slow part of buffer_reserve. */
char *buffer_grow(struct buffer *buffer, size_t size);

/* Room for `size` more bytes at the end, or NULL. Say how many were used with buffer_commit. */
static inline char *buffer_reserve(struct buffer *buffer, size_t size)
{
    bool fits = !buffer->failed && size < buffer->capacity - buffer->length;
    return fits ? buffer->data + buffer->length : buffer_grow(buffer, size);
}

static inline void buffer_commit(struct buffer *buffer, size_t size)
{
    buffer->length += size;
    buffer->data[buffer->length] = '\0';
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t size);
void buffer_add_char(struct buffer *buffer, char byte);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_integer(struct buffer *buffer, int64_t number);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments) PRINTF_LIKE(2, 0);

/* Never NULL. */
const char *buffer_text(const struct buffer *buffer);
void buffer_drop_front(struct buffer *buffer, size_t size);
/* Empties it and forgets a failure, but keeps the memory. */
void buffer_clear(struct buffer *buffer);
void buffer_swap(struct buffer *a, struct buffer *b);
void buffer_free(struct buffer *buffer);

#endif

#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SMALLEST_CAPACITY = 64 };

char *buffer_grow(struct buffer *buffer, size_t size)
{
    if (buffer->failed)
        return NULL;
    char *data = NULL;
    size_t capacity = buffer->capacity ? buffer->capacity * 2 : SMALLEST_CAPACITY;
    if (size < SIZE_MAX / 4) {
        if (capacity <= buffer->length + size)
            capacity = buffer->length + size + 1;
        data = realloc(buffer->data, capacity);
    }
    if (!data) {
        buffer->failed = true;
        return NULL;
    }
    data[buffer->length] = '\0';
    buffer->data = data;
    buffer->capacity = capacity;
    return data + buffer->length;
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t size)
{
    char *room = buffer_reserve(buffer, size);
    if (room && size) {
        memcpy(room, bytes, size);
        buffer_commit(buffer, size);
    }
}

void buffer_add_char(struct buffer *buffer, char byte)
{
    char *room = buffer_reserve(buffer, 1);
    if (room) {
        *room = byte;
        buffer_commit(buffer, 1);
    }
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, text, strlen(text));
}

/* By hand, because printf would be most of the cost of a large status answer. */
void buffer_add_integer(struct buffer *buffer, int64_t number)
{
    uint64_t rest = number < 0 ? -(uint64_t)number : (uint64_t)number;
    size_t length = 1 + (number < 0);
    for (uint64_t shorter = rest; shorter >= 10; shorter /= 10)
        length++;
    char *room = buffer_reserve(buffer, length);
    if (!room)
        return;
    *room = '-';
    char *digit = room + length;
    do
        *--digit = (char)('0' + rest % 10);
    while (rest /= 10);
    buffer_commit(buffer, length);
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
    va_list trial;
    va_copy(trial, arguments);
    int size = vsnprintf(NULL, 0, format, trial);
    va_end(trial);
    char *room = buffer_reserve(buffer, size < 0 ? SIZE_MAX : (size_t)size);
    if (room) {
        vsnprintf(room, (size_t)size + 1, format, arguments);
        buffer_commit(buffer, (size_t)size);
    }
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

const char *buffer_text(const struct buffer *buffer)
{
    return buffer->data ? buffer->data : "";
}

void buffer_drop_front(struct buffer *buffer, size_t size)
{
    if (size == 0)
        return;
    buffer->length -= size;
    memmove(buffer->data, buffer->data + size, buffer->length + 1);
}

void buffer_clear(struct buffer *buffer)
{
    buffer_drop_front(buffer, buffer->length);
    buffer->failed = false;
}

void buffer_swap(struct buffer *a, struct buffer *b)
{
    struct buffer first = *a;
    *a = *b;
    *b = first;
}

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

#include "control/emit.h"

#include "base/text.h"

#include <string.h>

static void emit_key(struct buffer *out, const char *key)
{
    size_t length = key ? strlen(key) : 0;
    char *start = buffer_reserve(out, length + sizeof ",\"\":"), *end = start;
    if (!start)
        return;
    if (out->length > 0 && start[-1] != '{' && start[-1] != '[' && start[-1] != '\n')
        *end++ = ',';
    if (key) {
        *end++ = '"';
        end = mempcpy(end, key, length);
        *end++ = '"';
        *end++ = ':';
    }
    buffer_commit(out, (size_t)(end - start));
}

void emit_json(struct buffer *out, const char *key, const char *json)
{
    emit_key(out, key);
    buffer_add_text(out, json);
}

void emit_object(struct buffer *out, const char *key)
{
    emit_json(out, key, "{");
}

void emit_object_end(struct buffer *out)
{
    buffer_add_char(out, '}');
}

void emit_line_end(struct buffer *out)
{
    buffer_add_text(out, "}\n");
}

void emit_list(struct buffer *out, const char *key)
{
    emit_json(out, key, "[");
}

void emit_list_end(struct buffer *out)
{
    buffer_add_char(out, ']');
}

void emit_text(struct buffer *out, const char *key, const char *text)
{
    emit_key(out, key);
    text_add_json_string(out, text);
}

void emit_bytes(struct buffer *out, const char *key, const char *bytes, size_t size)
{
    emit_key(out, key);
    text_add_json(out, bytes, size);
}

void emit_number(struct buffer *out, const char *key, int64_t number)
{
    emit_key(out, key);
    buffer_add_integer(out, number);
}

void emit_nonzero(struct buffer *out, const char *key, int64_t number)
{
    if (number)
        emit_number(out, key, number);
    else
        emit_json(out, key, "null");
}

void emit_flag(struct buffer *out, const char *key, bool flag)
{
    emit_json(out, key, flag ? "true" : "false");
}

void emit_lines(struct buffer *out, const char *key, const char *text)
{
    emit_list(out, key);
    while (*text) {
        size_t length = strcspn(text, "\n");
        emit_bytes(out, NULL, text, length);
        text += length + (text[length] == '\n');
    }
    emit_list_end(out);
}

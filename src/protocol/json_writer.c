#include "protocol/json_writer.h"

#include "base/text.h"

#include <string.h>

static void add_key(struct buffer *out, const char *key)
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

void json_writer_json(struct buffer *out, const char *key, const char *json)
{
    add_key(out, key);
    buffer_add_text(out, json);
}

void json_writer_object(struct buffer *out, const char *key)
{
    add_key(out, key);
    buffer_add_char(out, '{');
}

void json_writer_object_end(struct buffer *out)
{
    buffer_add_char(out, '}');
}

void json_writer_line_end(struct buffer *out)
{
    buffer_add_text(out, "}\n");
}

void json_writer_list(struct buffer *out, const char *key)
{
    json_writer_json(out, key, "[");
}

void json_writer_list_end_or_omit(struct buffer *out, size_t start)
{
    if (out->failed || out->data[out->length - 1] != '[') {
        json_writer_list_end(out);
        return;
    }
    out->length = start;
    out->data[start] = '\0';
}

void json_writer_list_end(struct buffer *out)
{
    buffer_add_char(out, ']');
}

void json_writer_text(struct buffer *out, const char *key, const char *text)
{
    add_key(out, key);
    text_add_json_string(out, text);
}

void json_writer_bytes(struct buffer *out, const char *key, const char *bytes, size_t size)
{
    add_key(out, key);
    text_add_json(out, bytes, size);
}

void json_writer_binary(struct buffer *out, const char *key, const char *bytes, size_t size)
{
    if (utf8_valid_length(bytes, size) == size && !memchr(bytes, '\0', size)) {
        json_writer_bytes(out, key, bytes, size);
        return;
    }
    json_writer_list(out, key);
    for (size_t i = 0; i < size; i++)
        json_writer_number(out, NULL, (unsigned char)bytes[i]);
    json_writer_list_end(out);
}

void json_writer_word(struct buffer *out, const char *key, const char *word)
{
    json_writer_binary(out, key, word, strlen(word));
}

void json_writer_words(struct buffer *out, const char *key, char *const *words)
{
    json_writer_list(out, key);
    for (; words && *words; words++)
        json_writer_word(out, NULL, *words);
    json_writer_list_end(out);
}

void json_writer_number(struct buffer *out, const char *key, int64_t number)
{
    add_key(out, key);
    buffer_add_integer(out, number);
}

void json_writer_nonzero(struct buffer *out, const char *key, int64_t number)
{
    if (number)
        json_writer_number(out, key, number);
    else
        json_writer_json(out, key, "null");
}

void json_writer_flag(struct buffer *out, const char *key, bool flag)
{
    json_writer_json(out, key, flag ? "true" : "false");
}

void json_writer_lines(struct buffer *out, const char *key, const char *text)
{
    json_writer_list(out, key);
    while (*text) {
        size_t length = strcspn(text, "\n");
        json_writer_bytes(out, NULL, text, length);
        text += length + (text[length] == '\n');
    }
    json_writer_list_end(out);
}

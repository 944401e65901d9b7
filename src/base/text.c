#include "base/text.h"

#include <string.h>
#include <strings.h>

size_t utf8_decode(const char *bytes, size_t size, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (size == 0)
        return 0;
    uint32_t value = (unsigned char)bytes[0];
    if (value < 0x80) {
        *character = value;
        return 1;
    }
    size_t length = value >= 0xf0 ? 4 : value >= 0xe0 ? 3 : 2;
    if (value < 0xc0 || value >= 0xf8 || length > size)
        return 0;
    value &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3f);
    }
    if (value < smallest[length] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *character = value;
    return length;
}

size_t utf8_valid_length(const char *bytes, size_t size)
{
    uint32_t character;
    size_t valid = 0;
    for (size_t length; (length = utf8_decode(bytes + valid, size - valid, &character));)
        valid += length;
    return valid;
}

static bool is_control(uint32_t character)
{
    return character < 0x20 || (character >= 0x7f && character < 0xa0);
}

static bool is_plain_in_json(char byte)
{
    return byte >= 0x20 && byte < 0x7f && byte != '"' && byte != '\\';
}

/* Returns how many bytes it consumed. */
static size_t add_json_character(struct buffer *out, const char *bytes, size_t size)
{
    uint32_t character;
    size_t length = utf8_decode(bytes, size, &character);
    if (length == 0) {
        buffer_add_text(out, "\\ufffd");
        return 1;
    }
    if (character == '"' || character == '\\')
        buffer_add(out, (char[]){'\\', (char)character}, 2);
    else if (character == '\n')
        buffer_add_text(out, "\\n");
    else if (character == '\t')
        buffer_add_text(out, "\\t");
    else if (is_control(character))
        buffer_printf(out, "\\u%04x", character);
    else
        buffer_add(out, bytes, length);
    return length;
}

void text_add_json(struct buffer *out, const char *bytes, size_t size)
{
    buffer_add_char(out, '"');
    for (size_t at = 0; at < size;) {
        size_t first = at;
        while (at < size && is_plain_in_json(bytes[at]))
            at++;
        buffer_add(out, bytes + first, at - first);
        if (at < size)
            at += add_json_character(out, bytes + at, size - at);
    }
    buffer_add_char(out, '"');
}

/* Nearly all text needs no escape, and is copied in one pass. */
static bool add_plain_json(struct buffer *out, const char *text, size_t size)
{
    char *room = buffer_reserve(out, size + 2);
    if (!room)
        return false;
    for (size_t i = 0; i < size; i++) {
        if (!is_plain_in_json(text[i]))
            return false;
        room[i + 1] = text[i];
    }
    room[0] = room[size + 1] = '"';
    buffer_commit(out, size + 2);
    return true;
}

void text_add_json_string(struct buffer *out, const char *text)
{
    size_t size = text ? strlen(text) : 0;
    if (!text)
        buffer_add_text(out, "null");
    else if (!add_plain_json(out, text, size))
        text_add_json(out, text, size);
}

void text_add_printable(struct buffer *out, const char *bytes, size_t size)
{
    size_t written = 0;
    for (size_t at = 0; at < size;) {
        uint32_t character;
        size_t length = utf8_decode(bytes + at, size - at, &character);
        if (length && (character == '\t' || !is_control(character))) {
            at += length;
            continue;
        }
        buffer_add(out, bytes + written, at - written);
        buffer_printf(out, "\\x%02x", (unsigned char)bytes[at]);
        written = ++at;
    }
    buffer_add(out, bytes + written, size - written);
}

size_t text_code_length(const char *bytes, size_t size)
{
    if (size < 3 || bytes[0] != '\033' || bytes[1] != '[')
        return 0;
    size_t at = 2;
    while (at < size && bytes[at] >= '0' && bytes[at] <= ';')
        at++;
    return at < size && (bytes[at] == 'm' || bytes[at] == 'K') ? at + 1 : 0;
}

bool text_equal(const char *a, const char *b)
{
    return a == b || (a && b && strcmp(a, b) == 0);
}

bool text_is(const char *text, const char *bytes, size_t size)
{
    return strncmp(text, bytes, size) == 0 && !text[size];
}

const char *text_after(const char *text, const char *prefix)
{
    size_t length = strlen(prefix);
    return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

const char *text_after_any_case(const char *text, const char *prefix)
{
    size_t length = strlen(prefix);
    return strncasecmp(text, prefix, length) == 0 ? text + length : NULL;
}

const char *text_skip(const char *text, const char *prefix)
{
    const char *rest = text_after_any_case(text, prefix);
    return rest ? rest : text;
}

const char *text_last_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash && slash[1] ? slash + 1 : path;
}

bool text_is_within(const char *path, const char *top)
{
    const char *rest = text_after(path, top);
    return strcmp(top, "/") == 0 || (rest && (!*rest || *rest == '/'));
}

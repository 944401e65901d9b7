#include "supervisord/config/python.h"

#include "base/text.h"

#include <string.h>
#include <strings.h>

struct slice slice_of(const char *text)
{
    return (struct slice){text, text + strlen(text)};
}

bool slice_is(struct slice slice, const char *text)
{
    return text_is(text, slice.start, slice_length(slice));
}

size_t python_character_size(struct slice text)
{
    uint32_t character;
    size_t size = utf8_decode(text.start, slice_length(text), &character);
    return size ? size : 1;
}

bool python_starts_with_space(struct slice text)
{
    static const struct {
        uint32_t first, last;
    } spaces[] = {
        {0x09, 0x0d},     {0x1c, 0x20},     {0x85, 0x85},     {0xa0, 0xa0},     {0x1680, 0x1680},
        {0x2000, 0x200a}, {0x2028, 0x2029}, {0x202f, 0x202f}, {0x205f, 0x205f}, {0x3000, 0x3000},
    };
    uint32_t character;
    if (text.start == text.end || !utf8_decode(text.start, slice_length(text), &character))
        return false;
    for (size_t i = 0; i < COUNT_OF(spaces) && character >= spaces[i].first; i++)
        if (character <= spaces[i].last)
            return true;
    return false;
}

bool python_take_word(struct slice *rest, struct slice *word)
{
    while (python_starts_with_space(*rest))
        rest->start += python_character_size(*rest);
    word->start = rest->start;
    while (rest->start < rest->end && !python_starts_with_space(*rest))
        rest->start += python_character_size(*rest);
    word->end = rest->start;
    return word->start < word->end;
}

struct slice python_strip(struct slice text)
{
    struct slice stripped, word;
    python_take_word(&text, &stripped);
    while (python_take_word(&text, &word))
        stripped.end = word.end;
    return stripped;
}

bool python_integer(struct slice text, int base, int64_t *number)
{
    text = python_strip(text);
    const char *at = text.start;
    bool negative = at < text.end && *at == '-';
    if (at < text.end && (*at == '-' || *at == '+'))
        at++;
    bool takes_underscore = base == 8 && text.end - at > 2 && strncasecmp(at, "0o", 2) == 0;
    if (takes_underscore)
        at += 2;

    int64_t value = 0;
    for (; at < text.end; at++) {
        if (*at == '_' && takes_underscore) {
            takes_underscore = false;
            continue;
        }
        int digit = *at - '0';
        if (digit < 0 || digit >= base)
            return false;
        /* Python has no largest number. People write a row of nines for "very many". */
        value = value > (INT64_MAX - digit) / base ? INT64_MAX : value * base + digit;
        takes_underscore = true;
    }
    if (takes_underscore)
        *number = negative ? -value : value;
    return takes_underscore;
}

#include "config/encoding.h"

#include "base/text.h"

#include <string.h>

#define UTF8_MARK "\xef\xbb\xbf"

enum { DOS_END_OF_FILE = 0x1a, LONGEST_CHARACTER = 4 };

static const struct {
    uint32_t first, last;
    unsigned kind;
    const char *name, *plain;
} lookalikes[] = {
    {0x00a0, 0x00a0, LOOKALIKE_SPACE, "a no-break space", "an ordinary space"},
    {0x202f, 0x202f, LOOKALIKE_SPACE, "a no-break space", "an ordinary space"},
    {0x2000, 0x200a, LOOKALIKE_SPACE, "a typographic space", "an ordinary space"},
    {0x3000, 0x3000, LOOKALIKE_SPACE, "a wide space", "an ordinary space"},
    {0x200b, 0x200b, LOOKALIKE_SPACE, "a zero-width space", "nothing"},
    {0xfeff, 0xfeff, LOOKALIKE_SPACE, "a stray byte-order mark", "nothing"},
    {0x2018, 0x201b, LOOKALIKE_QUOTE, "a curly quote", "a straight one (')"},
    {0x201c, 0x201f, LOOKALIKE_QUOTE, "a curly quote", "a straight one (\")"},
    {0x2010, 0x2015, LOOKALIKE_DASH, "a typographic dash", "- or --"},
    {0x2212, 0x2212, LOOKALIKE_DASH, "a typographic minus", "-"},
};

static bool begins_with(const char *bytes, size_t size, const char *mark, size_t mark_size)
{
    return size >= mark_size && memcmp(bytes, mark, mark_size) == 0;
}

bool encoding_is_utf16(const char *bytes, size_t size)
{
    return begins_with(bytes, size, "\xff\xfe", 2) || begins_with(bytes, size, "\xfe\xff", 2);
}

/* Half a surrogate pair comes out as bytes that encoding_check refuses. */
static void add_character(struct buffer *out, uint32_t character)
{
    static const unsigned char leads[] = {0, 0, 0xc0, 0xe0, 0xf0};
    size_t length = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
    char bytes[LONGEST_CHARACTER];
    for (size_t i = length - 1; i > 0; i--, character >>= 6)
        bytes[i] = (char)(0x80 | (character & 0x3f));
    bytes[0] = (char)(leads[length] | character);
    buffer_add(out, bytes, length);
}

/* Not iconv, whose UTF-16 is a loadable module that a static binary or an empty root lacks. */
static void add_utf16(struct buffer *out, const unsigned char *bytes, size_t size)
{
    size_t high = bytes[0] == 0xfe ? 0 : 1;
    for (size_t at = 2; at + 1 < size; at += 2) {
        uint32_t unit = (uint32_t)bytes[at + high] << 8 | bytes[at + 1 - high];
        if (unit >> 10 == 0xd800 >> 10 && at + 3 < size && bytes[at + 2 + high] >> 2 == 0xdc >> 2) {
            at += 2;
            uint32_t low = (uint32_t)bytes[at + high] << 8 | bytes[at + 1 - high];
            unit = 0x10000 + ((unit & 0x3ff) << 10 | (low & 0x3ff));
        }
        add_character(out, unit);
    }
}

/* `bytes` ends with a NUL of its own. Files that were joined have a mark on later lines too. */
static bool add_lines(struct buffer *out, const char *bytes, size_t size, struct error *error)
{
    const char *end = bytes + size;
    while (bytes < end) {
        while (begins_with(bytes, (size_t)(end - bytes), UTF8_MARK, strlen(UTF8_MARK)))
            bytes += strlen(UTF8_MARK);
        size_t length = strcspn(bytes, "\r\n");
        if (bytes + length < end && !bytes[length])
            return error_set(error, "a NUL byte: this is not a text file, or it is UTF-16 "
                                    "without a byte-order mark; save it as UTF-8");
        bool ends_dos_file = bytes + length == end && length > 0 && end[-1] == DOS_END_OF_FILE;
        buffer_add(out, bytes, length - ends_dos_file);
        buffer_add_char(out, '\n');
        bytes += length;
        if (bytes < end)
            bytes += bytes[0] == '\r' && bytes[1] == '\n' ? 2 : 1;
    }
    return true;
}

bool encoding_decode(const char *bytes, size_t size, struct buffer *out, struct error *error)
{
    if (begins_with(bytes, size, "\xff\xfe\0\0", 4) || begins_with(bytes, size, "\0\0\xfe\xff", 4))
        return error_set(error, "the file is UTF-32; save it as UTF-8");
    if (!encoding_is_utf16(bytes, size))
        return add_lines(out, bytes, size, error);

    struct buffer utf8 = {0};
    add_utf16(&utf8, (const unsigned char *)bytes, size);
    bool good = add_lines(out, buffer_text(&utf8), utf8.length, error);
    out->failed |= utf8.failed;
    buffer_free(&utf8);
    return good && (size % 2 == 0 || error_set(error, "the file is UTF-16, but ends in the middle "
                                                      "of a character; save it as UTF-8"));
}

bool encoding_check(const char *text, size_t length, struct error *error)
{
    size_t valid = utf8_valid_length(text, length);
    return valid == length ||
           error_set(error, "the byte 0x%02x is not UTF-8; save the file as UTF-8",
                     (unsigned char)text[valid]);
}

bool encoding_check_character(const char *text, unsigned kinds, struct error *error)
{
    uint32_t character;
    if ((unsigned char)*text < 0x80 ||
        !utf8_decode(text, strnlen(text, LONGEST_CHARACTER), &character))
        return true;
    for (size_t i = 0; i < COUNT_OF(lookalikes); i++)
        if (lookalikes[i].kind & kinds && character >= lookalikes[i].first &&
            character <= lookalikes[i].last)
            return error_set(error, "%s (U+%04X) stands where %s was probably meant",
                             lookalikes[i].name, character, lookalikes[i].plain);
    return true;
}

bool encoding_check_lookalikes(const char *text, size_t length, unsigned kinds, struct error *error)
{
    for (size_t at = 0; at < length; at++)
        if (!encoding_check_character(text + at, kinds, error))
            return false;
    return true;
}

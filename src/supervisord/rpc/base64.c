#include "supervisord/rpc/base64.h"

#include <string.h>

static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

void base64_encode(struct buffer *out, const char *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += 3) {
        uint32_t bits = 0;
        for (size_t i = 0; i < 3; i++)
            bits = bits << 8 | (at + i < size ? (unsigned char)bytes[at + i] : 0);
        for (size_t i = 0; i < 4; i++)
            buffer_add(out, at + i <= size ? &digits[bits >> (18 - 6 * i) & 0x3f] : "=", 1);
    }
}

bool base64_decode(struct buffer *out, const char *text)
{
    uint32_t bits = 0, count = 0;
    for (; *text; text++) {
        if (strchr("= \t\r\n", *text))
            continue;
        const char *digit = strchr(digits, *text);
        if (!digit)
            return false;
        bits = (bits << 6 | (uint32_t)(digit - digits)) & 0xffff;
        count += 6;
        if (count >= 8) {
            count -= 8;
            buffer_add_char(out, (char)(bits >> count));
        }
    }
    return true;
}

#include "gateway/sha1.h"

#include <inttypes.h>
#include <stdio.h>

enum { BLOCK_SIZE = 64, LENGTH_SIZE = 8, ROUNDS = 80 };

static uint32_t rotate(uint32_t word, int bits)
{
    return word << bits | word >> (32 - bits);
}

/* The message is followed by a 1 bit, zeroes, and its length in bits. */
static uint8_t padded_byte(const char *bytes, size_t size, size_t padded_size, size_t at)
{
    if (at <= size)
        return at < size ? (uint8_t)bytes[at] : 0x80;
    size_t from_end = padded_size - 1 - at;
    return from_end < LENGTH_SIZE ? (uint8_t)((uint64_t)size * 8 >> 8 * from_end) : 0;
}

static void add_block(uint32_t hash[5], uint32_t words[ROUNDS])
{
    uint32_t a = hash[0], b = hash[1], c = hash[2], d = hash[3], e = hash[4];
    for (int i = 0; i < ROUNDS; i++) {
        if (i >= 16)
            words[i] = rotate(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);
        uint32_t mixed = i < 20   ? ((b & c) | (~b & d)) + 0x5a827999
                         : i < 40 ? (b ^ c ^ d) + 0x6ed9eba1
                         : i < 60 ? ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc
                                  : (b ^ c ^ d) + 0xca62c1d6;
        mixed += rotate(a, 5) + e + words[i];
        e = d;
        d = c;
        c = rotate(b, 30);
        b = a;
        a = mixed;
    }
    const uint32_t result[] = {a, b, c, d, e};
    for (int i = 0; i < 5; i++)
        hash[i] += result[i];
}

struct sha1_text sha1_of(const char *bytes, size_t size)
{
    uint32_t hash[] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    size_t padded_size = ((size + LENGTH_SIZE) / BLOCK_SIZE + 1) * BLOCK_SIZE;
    for (size_t block = 0; block < padded_size; block += BLOCK_SIZE) {
        uint32_t words[ROUNDS] = {0};
        for (size_t i = 0; i < BLOCK_SIZE; i++)
            words[i / 4] = words[i / 4] << 8 | padded_byte(bytes, size, padded_size, block + i);
        add_block(hash, words);
    }
    struct sha1_text text;
    for (size_t i = 0; i < 5; i++)
        snprintf(text.hex + 8 * i, sizeof text.hex - 8 * i, "%08" PRIx32, hash[i]);
    return text;
}

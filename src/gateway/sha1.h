/* SHA-1 (RFC 3174), in which supervisord's files may store a password. */
#ifndef GATEWAY_SHA1_H
#define GATEWAY_SHA1_H

#include <stddef.h>

enum { SHA1_HEX_LENGTH = 40 };

struct sha1_text {
    char hex[SHA1_HEX_LENGTH + 1];
};

struct sha1_text sha1_of(const char *bytes, size_t size);

#endif

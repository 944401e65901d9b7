#ifndef SUPERVISORD_RPC_BASE64_H
#define SUPERVISORD_RPC_BASE64_H

#include "base/buffer.h"

void base64_encode(struct buffer *out, const char *bytes, size_t size);
/* Skips white space and padding. False at any other stray character. */
bool base64_decode(struct buffer *out, const char *text);

#endif

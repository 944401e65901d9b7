#include "runtime/check/http_answer.h"
#include "fuzz.h"

#include <stdlib.h>
#include <string.h>

/* However the answer is cut into packets, the verdict is the same. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *bytes = (const char *)data;
    struct http_answer whole = {0}, pieces = {0};

    http_answer_feed(&whole, bytes, size);
    for (size_t at = 0, piece; at < size; at += piece) {
        piece = 1 + data[at] % (size - at);
        http_answer_feed(&pieces, bytes + at, piece);
    }
    if (whole.progress != pieces.progress || whole.status != pieces.status)
        abort();
    if (whole.progress == HTTP_ANSWERED &&
        (whole.status < 101 || whole.status > 999 || memcmp(bytes, "HTTP/", 5) != 0))
        abort();
    return 0;
}

#include "runtime/check/http_answer.h"

static const char SHAPE[] = "HTTP/#.# ### ";
enum { STATUS_AT = sizeof "HTTP/1.1 " - 1, SWITCHING_PROTOCOLS = 101, FIRST_FINAL_STATUS = 200 };

static bool fits_shape(size_t at, char byte)
{
    if (SHAPE[at] == '#')
        return byte >= '0' && byte <= '9';
    /* The reason may be missing, with the space before it. */
    return byte == SHAPE[at] || (!SHAPE[at + 1] && (byte == '\r' || byte == '\n'));
}

static void skip_interim_byte(struct http_answer *answer, char byte)
{
    if (byte == '\n') {
        answer->in_interim_headers = answer->length > 0;
        answer->length = 0;
    } else if (byte != '\r') {
        answer->length++;
    }
}

static void take_status_byte(struct http_answer *answer, char byte)
{
    if (!fits_shape(answer->length, byte)) {
        answer->progress = HTTP_MALFORMED;
        return;
    }
    answer->line[answer->length++] = byte;
    if (answer->length < sizeof answer->line)
        return;
    const char *digits = answer->line + STATUS_AT;
    int status = (digits[0] - '0') * 100 + (digits[1] - '0') * 10 + (digits[2] - '0');
    if (digits[0] == '0') {
        answer->progress = HTTP_MALFORMED;
    } else if (status >= FIRST_FINAL_STATUS || status == SWITCHING_PROTOCOLS) {
        answer->status = status;
        answer->progress = HTTP_ANSWERED;
    } else {
        answer->in_interim_headers = true;
        skip_interim_byte(answer, byte);
    }
}

enum http_progress http_answer_feed(struct http_answer *answer, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size && answer->progress == HTTP_INCOMPLETE; i++) {
        if (answer->in_interim_headers)
            skip_interim_byte(answer, bytes[i]);
        else
            take_status_byte(answer, bytes[i]);
    }
    return answer->progress;
}

#include "runtime/check/http_answer.h"
#include "unit.h"

static const struct {
    const char *text;
    enum http_progress progress;
    int status;
} answers[] = {
    {"HTTP/1.1 200 OK\r\n\r\n", HTTP_ANSWERED, 200},
    {"HTTP/1.0 503 Busy", HTTP_ANSWERED, 503},
    {"HTTP/1.1 204\r\n", HTTP_ANSWERED, 204},
    {"HTTP/1.1 204\n", HTTP_ANSWERED, 204},
    {"HTTP/1.1 101 Switching Protocols\r\n", HTTP_ANSWERED, 101},
    {"HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 500 No\r\n", HTTP_ANSWERED, 500},
    {"HTTP/1.1 100\n\nHTTP/1.1 200 OK\n", HTTP_ANSWERED, 200},
    {"HTTP/1.1 100 Continue\r\nHTTP/1.1 200 in a header\r\n", HTTP_INCOMPLETE, 0},
    {"", HTTP_INCOMPLETE, 0},
    {"HTTP/1.1 200", HTTP_INCOMPLETE, 0},
    {"HTTP/1.1 2000 OK\r\n", HTTP_MALFORMED, 0},
    {"HTTP/1.1 20 OK\r\n", HTTP_MALFORMED, 0},
    {"HTTP/1.1 000 OK\r\n", HTTP_MALFORMED, 0},
    {"-ERR", HTTP_MALFORMED, 0},
};

TEST_EACH(finds_the_status_byte_by_byte, answers)
{
    struct http_answer answer = {0};
    for (const char *at = answers[row].text; *at; at++)
        http_answer_feed(&answer, at, 1);
    ck_assert_int_eq(answer.progress, answers[row].progress);
    ck_assert_int_eq(answer.status, answers[row].status);
}

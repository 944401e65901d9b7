#include "gateway/gateway.h"

#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>

struct gateway gateway;

void *gateway_need(void *allocated)
{
    if (!allocated) {
        fputs("scoped-gateway: out of memory\n", stderr);
        _Exit(EXIT_FAILURE);
    }
    return allocated;
}

void *gateway_allocate(size_t size)
{
    return gateway_need(calloc(1, size));
}

void gateway_warn(const char *format, ...)
{
    struct buffer text = {0}, printable = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    text_add_printable(&printable, buffer_text(&text), text.length);
    fprintf(stderr, "scoped-gateway: %s\n", buffer_text(&printable));
    buffer_free(&text);
    buffer_free(&printable);
}

#include "gateway/web/web.h"

#include "base/text.h"

#include <string.h>

static const char *type_of(const char *name)
{
    const char *ending = strrchr(name, '.');
    if (text_equal(ending, ".js"))
        return "text/javascript; charset=utf-8";
    if (text_equal(ending, ".css"))
        return "text/css; charset=utf-8";
    return text_equal(ending, ".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

void page_serve(struct exchange *exchange)
{
    const char *name = text_after(exchange->path, "/page/");
    const struct page_file *file = page_files;
    while (file->name && !text_equal(file->name, name ? name : "index.html"))
        file++;
    if (!file->name) {
        exchange_reply_line(exchange, HTTP_NOTFOUND, "there is no such page");
        return;
    }
    exchange_add_header(exchange, "Content-Security-Policy",
                        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                        "connect-src 'self'; base-uri 'none'; form-action 'none'; "
                        "frame-ancestors 'none'; require-trusted-types-for 'script'");
    exchange_add_header(exchange, "Cross-Origin-Opener-Policy", "same-origin");
    exchange_add_header(exchange, "Referrer-Policy", "no-referrer"); /* it holds the token */
    exchange_reply(exchange, HTTP_OK, type_of(file->name), (const char *)file->bytes, file->size);
}

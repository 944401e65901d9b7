#include "gateway/routes.h"

#include "base/text.h"
#include "gateway/probes.h"
#include "gateway/rpc/call.h"
#include "gateway/rpc/tail.h"
#include "gateway/web/web.h"

enum route_flags {
    BELOW = 1 << 0,  /* also serves every path that begins with its own */
    PUBLIC = 1 << 1, /* needs no credentials */
};

enum { GET = EVHTTP_REQ_GET, HEAD = EVHTTP_REQ_HEAD, POST = EVHTTP_REQ_POST };

static const struct route {
    const char *path;
    unsigned methods, flags;
    void (*serve)(struct exchange *exchange); /* ends the exchange, now or later */
} routes[] = {
    {"/", GET | HEAD, 0, page_serve},
    {"/page/", GET | HEAD, BELOW | PUBLIC, page_serve},
    {"/api", POST, 0, relay_serve},
    {"/RPC2", POST, BELOW, call_serve},
    {"/logtail/", GET, BELOW, tail_serve_process},
    {"/mainlogtail", GET, BELOW, tail_serve_main},
    {"/metrics", GET | HEAD, PUBLIC, probes_serve_metrics},
    {"/health", GET | HEAD, PUBLIC, probes_serve_health},
};

static const struct route *find(const char *path)
{
    for (const struct route *route = routes; route < routes + COUNT_OF(routes); route++) {
        const char *rest = text_after(path, route->path);
        if (rest && (!*rest || route->flags & BELOW))
            return route;
    }
    return NULL;
}

static void refuse_credentials(struct exchange *exchange, const struct access *access)
{
    bool has_token = access->kind == ACCESS_TOKEN;
    exchange_add_header(exchange, "WWW-Authenticate",
                        has_token ? "Bearer realm=\"default\"" : "Basic realm=\"default\"");
    exchange_reply_line(exchange, HTTP_UNAUTHORIZED,
                        has_token ? "use the address that the gateway printed, with its token"
                                  : "this needs the user name and password");
}

void routes_dispatch(struct exchange *exchange, const struct access *access, bool has_credentials)
{
    exchange_add_header(exchange, "Cache-Control", "no-store");
    exchange_add_header(exchange, "X-Content-Type-Options", "nosniff");
    exchange_add_header(exchange, "Cross-Origin-Resource-Policy", "same-origin");

    const struct route *route = find(exchange->path);
    bool is_public = route && route->flags & PUBLIC && !access->covers_probes;
    if (!has_credentials && !is_public)
        refuse_credentials(exchange, access);
    else if (access_is_forged(access, exchange->http))
        exchange_reply_line(exchange, HTTP_FORBIDDEN, "the request comes from another site");
    else if (!route)
        exchange_reply_line(exchange, HTTP_NOTFOUND, "there is no such page");
    else if (!(route->methods & evhttp_request_get_command(exchange->http)))
        /* Not 405, since supervisord says 400. */
        exchange_reply_line(exchange, HTTP_BADREQUEST,
                            route->methods & POST ? "use POST" : "use GET");
    else
        route->serve(exchange);
}

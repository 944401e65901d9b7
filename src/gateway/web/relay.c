#include "gateway/web/web.h"

#include "base/duration.h"
#include "base/text.h"
#include "gateway/gateway.h"
#include "gateway/query.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* No browser keeps up with a flood of lines, and nobody could read it. */
#define TIME_PER_LINE MILLISECOND
#define LONGEST_BURST (5000 * TIME_PER_LINE)

static const struct relayed {
    const char *command;
    bool changes;
} relayed[] = {
    {"status", false},  {"metrics", false},  {"health", false}, {"inspect", false},
    {"history", false}, {"timeline", false}, {"logs", false},   {"events", false},
    {"start", true},    {"stop", true},      {"restart", true}, {"reload", true},
    {"scale", true},
};

struct relay {
    struct exchange *exchange;
    bool follows;
    usec_t paid_until; /* each line moves it on, and it may not pass the present */
    uint64_t lost;
};

static bool has_room(struct relay *relay)
{
    usec_t now = monotonic_now();
    usec_t next = MAX(relay->paid_until, now - LONGEST_BURST) + TIME_PER_LINE;
    if (next > now || exchange_is_congested(relay->exchange))
        return false;
    relay->paid_until = next;
    return true;
}

static void on_line(void *context, const char *line)
{
    struct relay *relay = context;
    if (line && !has_room(relay)) {
        relay->lost++;
        return;
    }
    struct buffer text = {0};
    if (relay->lost)
        buffer_printf(&text, "{\"lost\":%" PRIu64 "}\n", relay->lost);
    relay->lost = 0;
    if (line)
        buffer_printf(&text, "%s\n", line);
    exchange_send(relay->exchange, buffer_text(&text), text.length);
    buffer_free(&text);
    if (!line || !relay->follows)
        exchange_end_stream(relay->exchange);
}

/* Why it may not go to the daemon, or NULL. */
static const char *find_objection(const char *command)
{
    for (size_t i = 0; i < COUNT_OF(relayed); i++)
        if (strcmp(relayed[i].command, command) == 0)
            return relayed[i].changes && gateway.is_read_only ? "the gateway is read-only" : NULL;
    return "the page has no such command";
}

void relay_serve(struct exchange *exchange)
{
    size_t size;
    const char *body = exchange_body(exchange, &size);
    json_t *request = json_loadb(body, size, JSON_REJECT_DUPLICATES, NULL);
    const char *command = field_text(request, "command"), *objection = find_objection(command);
    if (objection) {
        json_decref(request);
        exchange_reply_line(exchange, HTTP_FORBIDDEN, objection);
        return;
    }
    struct relay *relay = exchange->state = gateway_allocate(sizeof *relay);
    *relay = (struct relay){
        .exchange = exchange,
        .follows = text_equal(command, "events") || field_is_true(request, "follow"),
        .paid_until = monotonic_now() - LONGEST_BURST,
    };
    exchange->release = free;
    exchange_add_header(exchange, "Scoped-Read-Only", gateway.is_read_only ? "yes" : "no");
    exchange_begin_stream(exchange, "application/x-ndjson");
    query_follow(exchange, request, on_line, relay);
}

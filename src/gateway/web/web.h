/* The web page: its files (page.c), and its way to the daemon (relay.c). */
#ifndef GATEWAY_WEB_WEB_H
#define GATEWAY_WEB_WEB_H

#include "gateway/exchange.h"

struct page_file {
    const char *name;
    const unsigned char *bytes;
    size_t size;
};

/* Made from the folder page/ by local.mk. The last has no name. */
extern const struct page_file page_files[];

void page_serve(struct exchange *exchange);
/* The body is a request of the control protocol, and the answer is the daemon's, line by line. */
void relay_serve(struct exchange *exchange);

#endif

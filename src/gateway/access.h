/* Who may use a listener, judged by the headers of a request. */
#ifndef GATEWAY_ACCESS_H
#define GATEWAY_ACCESS_H

#include "base/error.h"
#include "gateway/sha1.h"

#include <event2/http.h>

enum access_kind { ACCESS_OPEN, ACCESS_PASSWORD, ACCESS_TOKEN };

/* Only digests are kept and compared, so that no comparison tells a secret's length. */
struct access {
    enum access_kind kind;
    struct sha1_text user, secret;
    bool covers_probes; /* /metrics and /health need the credentials too */
    bool is_loopback;
};

struct access_token {
    char text[33];
};

/* `password` is plain, or "{SHA}" and its SHA-1 in hex. */
void access_set_password(struct access *access, const char *user, const char *password);
bool access_read_password_file(struct access *access, const char *path, struct error *error);
bool access_make_token(struct access *access, struct access_token *token, struct error *error);

/* A token comes as ?token=, as a Bearer, or as the password of any user. */
bool access_has_credentials(const struct access *access, struct evhttp_request *request);
/* Whether a browser sent it for another site, or under a name that was rebound to loopback. */
bool access_is_forged(const struct access *access, struct evhttp_request *request);

#endif

#include "gateway/access.h"

#include "base/safe_open.h"
#include "base/text.h"
#include "supervisord/rpc/base64.h"

#include <arpa/inet.h>
#include <event2/keyvalq_struct.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/random.h>
#include <unistd.h>

enum { LONGEST_PASSWORD_LINE = 1024 };

void access_set_password(struct access *access, const char *user, const char *password)
{
    const char *digest = text_after(password, "{SHA}");
    access->kind = ACCESS_PASSWORD;
    access->user = sha1_of(user, strlen(user));
    access->secret = digest ? (struct sha1_text){""} : sha1_of(password, strlen(password));
    if (digest && strlen(digest) == SHA1_HEX_LENGTH)
        memcpy(access->secret.hex, digest, SHA1_HEX_LENGTH);
}

bool access_read_password_file(struct access *access, const char *path, struct error *error)
{
    int fd = safe_open(path, SAFE_READ, O_RDONLY, 0, "read", NULL, error);
    if (fd < 0)
        return false;
    char line[LONGEST_PASSWORD_LINE + 2] = "";
    bool is_read = read(fd, line, sizeof line - 1) >= 0;
    if (!is_read)
        error_set_errno(error, "cannot read %s", path);
    close(fd);

    size_t length = strcspn(line, "\r\n");
    bool is_one_line =
        length <= LONGEST_PASSWORD_LINE && !line[length + strspn(line + length, "\r\n")];
    line[length] = '\0';
    char *colon = strchr(line, ':');
    if (is_read && (!is_one_line || !colon || colon == line || !colon[1]))
        is_read = error_set(error, "%s:1: expected one line, user:password, of at most %d bytes",
                            path, LONGEST_PASSWORD_LINE);
    else if (is_read) {
        *colon = '\0';
        access_set_password(access, line, colon + 1);
    }
    explicit_bzero(line, sizeof line);
    return is_read;
}

bool access_make_token(struct access *access, struct access_token *token, struct error *error)
{
    unsigned char bytes[sizeof token->text / 2];
    if (getrandom(bytes, sizeof bytes, 0) != sizeof bytes)
        return error_set_errno(error, "cannot make a token");
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(token->text + 2 * i, 3, "%02x", bytes[i]);
    access->kind = ACCESS_TOKEN;
    access->secret = sha1_of(token->text, strlen(token->text));
    return true;
}

/* In constant time. */
static bool matches(const struct sha1_text *expected, const char *bytes, size_t size)
{
    struct sha1_text given = sha1_of(bytes, size);
    volatile char difference = 0;
    for (size_t i = 0; i < SHA1_HEX_LENGTH; i++)
        difference = (char)(difference | (given.hex[i] ^ expected->hex[i]));
    return difference == 0;
}

static bool is_token(const struct access *access, const char *text)
{
    return access->kind == ACCESS_TOKEN && text && matches(&access->secret, text, strlen(text));
}

static bool has_password(const struct access *access, const char *encoded)
{
    struct buffer pair = {0};
    const char *colon = NULL;
    if (encoded && base64_decode(&pair, encoded))
        colon = strchr(buffer_text(&pair), ':');
    bool is_known = false;
    if (colon) {
        size_t length = (size_t)(colon - pair.data);
        bool is_user = access->kind == ACCESS_TOKEN || matches(&access->user, pair.data, length);
        is_known = matches(&access->secret, colon + 1, pair.length - length - 1) && is_user;
    }
    buffer_free(&pair);
    return is_known;
}

static bool has_token_in_query(const struct access *access, struct evhttp_request *request)
{
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request));
    struct evkeyvalq fields;
    if (!query || evhttp_parse_query_str(query, &fields) < 0)
        return false;
    bool is_known = is_token(access, evhttp_find_header(&fields, "token"));
    evhttp_clear_headers(&fields);
    return is_known;
}

static const char *header(struct evhttp_request *request, const char *name)
{
    return evhttp_find_header(evhttp_request_get_input_headers(request), name);
}

bool access_has_credentials(const struct access *access, struct evhttp_request *request)
{
    if (access->kind == ACCESS_OPEN || has_token_in_query(access, request))
        return true;
    const char *given = header(request, "Authorization");
    return given && (is_token(access, text_after_any_case(given, "Bearer ")) ||
                     has_password(access, text_after_any_case(given, "Basic ")));
}

/* Anybody's DNS can point a name at 127.0.0.1, but not these. */
static bool is_address_or_localhost(const char *host)
{
    return !host || *host == '[' || strcasecmp(host, "localhost") == 0 ||
           inet_pton(AF_INET, host, &(struct in_addr){0}) == 1;
}

bool access_is_forged(const struct access *access, struct evhttp_request *request)
{
    if (access->kind == ACCESS_TOKEN && access->is_loopback &&
        !is_address_or_localhost(evhttp_request_get_host(request)))
        return true;
    /* A GET changes nothing, and a browser keeps its answer from other sites. */
    if (evhttp_request_get_command(request) == EVHTTP_REQ_GET)
        return false;
    const char *site = header(request, "Sec-Fetch-Site"), *origin = header(request, "Origin");
    if (site && !text_equal(site, "same-origin"))
        return true;
    if (site || !origin)
        return false;
    const char *authority = strstr(origin, "://");
    return !authority || !text_equal(authority + strlen("://"), header(request, "Host"));
}

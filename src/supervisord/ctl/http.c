#include "supervisord/ctl/http.h"

#include "base/socket_path.h"
#include "base/text.h"
#include "supervisord/rpc/base64.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

enum { READ_SIZE = 128 * 1024, LONGEST_HEAD = 64 * 1024 };

bool http_is_url(const char *url)
{
    return text_after(url, "unix://") || text_after(url, "http://");
}

static bool connect_to(struct http *http, const struct sockaddr *address, socklen_t size)
{
    if (http->fd >= 0)
        close(http->fd);
    http->fd = socket(address->sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    return http->fd >= 0 && connect(http->fd, address, size) == 0;
}

static bool connect_to_path(struct http *http, const char *path)
{
    struct sockaddr_un address;
    return socket_path_address(path, &address) &&
           connect_to(http, (struct sockaddr *)&address, sizeof address);
}

static bool connect_to_host(struct http *http, const char *authority)
{
    char text[NI_MAXHOST];
    snprintf(text, sizeof text, "%.*s", (int)strcspn(authority, "/"), authority);
    char *host = text + (text[0] == '['), *end = strchrnul(host, host == text ? ':' : ']');
    const char *colon = strchr(end, ':');
    *end = '\0';

    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM};
    if (getaddrinfo(*host ? host : NULL, colon ? colon + 1 : "80", &hints, &found) != 0) {
        errno = EHOSTUNREACH;
        return false;
    }
    bool connected = false;
    int cause = 0;
    for (const struct addrinfo *each = found; each && !connected; each = each->ai_next) {
        connected = connect_to(http, each->ai_addr, each->ai_addrlen);
        cause = cause == ECONNREFUSED ? cause : errno;
    }
    freeaddrinfo(found);
    errno = cause;
    return connected;
}

static void write_request(struct buffer *out, const struct http_server *server, const char *path,
                          const struct buffer *xml)
{
    const char *authority = text_after(server->url, "http://");
    authority = authority ? authority : "localhost";
    buffer_printf(out, "%s %s HTTP/1.1\r\nHost: %.*s\r\n", xml ? "POST" : "GET", path,
                  (int)strcspn(authority, "/\r\n"), authority);
    if (server->username && server->password) {
        struct buffer pair = {0};
        buffer_printf(&pair, "%s:%s", server->username, server->password);
        buffer_add_text(out, "Authorization: Basic ");
        base64_encode(out, buffer_text(&pair), pair.length);
        buffer_add_text(out, "\r\n");
        buffer_free(&pair);
    }
    if (xml)
        buffer_printf(out, "Content-Type: text/xml\r\nContent-Length: %zu\r\n", xml->length);
    buffer_printf(out, "\r\n%s", xml ? buffer_text(xml) : "");
}

bool http_send(struct http *http, const struct http_server *server, const char *path,
               const struct buffer *xml, struct error *error)
{
    *http = (struct http){.fd = -1};
    const char *file = text_after(server->url, "unix://");
    if (!(file ? connect_to_path(http, file)
               : connect_to_host(http, text_skip(server->url, "http://"))))
        return error_set_errno(error, "cannot connect to %s", server->url);

    struct buffer request = {0};
    write_request(&request, server, path, xml);
    errno = ENOMEM;
    bool sent =
        !request.failed && !(xml && xml->failed) &&
        send(http->fd, request.data, request.length, MSG_NOSIGNAL) == (ssize_t)request.length;
    if (!sent)
        error_set_errno(error, "cannot send to %s", server->url);
    buffer_free(&request);
    return sent;
}

static bool decode_head(struct http *http)
{
    char *head = http->input.data, *end = strstr(head, "\r\n\r\n");
    if (!end)
        return http->input.length < LONGEST_HEAD;
    *end = '\0';
    const char *length = strcasestr(head, "\r\nContent-Length:");
    http->status = text_after(head, "HTTP/1.") ? (int)strtol(strchrnul(head, ' '), NULL, 10) : 0;
    http->is_chunked = strcasestr(head, "\r\nTransfer-Encoding: chunked");
    if (!http->is_chunked)
        http->left = length ? strtoul(strchr(length, ':') + 1, NULL, 10) : SIZE_MAX;
    buffer_drop_front(&http->input, (size_t)(end - head) + strlen("\r\n\r\n"));
    return http->status > 0;
}

/* False while the line with the next chunk's size is incomplete. */
static bool begin_chunk(struct http *http)
{
    const char *line = text_skip(buffer_text(&http->input), "\r\n"), *end = strchr(line, '\n');
    if (!end)
        return false;
    http->left = strtoul(line, NULL, 16);
    http->is_complete = http->left == 0;
    buffer_drop_front(&http->input, (size_t)(end + 1 - http->input.data));
    return !http->is_complete;
}

static void decode_body(struct http *http)
{
    while (http->input.length > 0 && (http->left > 0 || (http->is_chunked && begin_chunk(http)))) {
        size_t size = MIN(http->left, http->input.length);
        buffer_add(&http->output, http->input.data, size);
        buffer_drop_front(&http->input, size);
        http->left -= http->left == SIZE_MAX ? 0 : size;
    }
    http->is_complete |= !http->is_chunked && http->left == 0;
}

bool http_receive(struct http *http, struct error *error)
{
    char *room = buffer_reserve(&http->input, READ_SIZE);
    ssize_t size = room && !http->output.failed ? read(http->fd, room, READ_SIZE) : -1;
    if (size < 0)
        return error_set_errno(error, "cannot read the server's answer");
    if (size == 0) {
        http->is_complete = http->left == SIZE_MAX;
        return http->is_complete || error_set(error, "the server closed the connection");
    }
    buffer_commit(&http->input, (size_t)size);
    if (!http->status && !decode_head(http))
        return error_set(error, "the server's answer is not HTTP");
    if (http->status)
        decode_body(http);
    return true;
}

void http_close(struct http *http)
{
    if (http->fd >= 0)
        close(http->fd);
    buffer_free(&http->input);
    buffer_free(&http->output);
}

#include "runtime/endpoint.h"

#include "loop/thread.h"

#include <errno.h>
#include <netdb.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

/* A thread cannot be cancelled inside the resolver, so a dead name server makes them pile up. */
enum { LOOKUPS_MAX = 256 };
static atomic_int running_lookups;

/* It belongs to the thread, which shares nothing else with the loop. */
struct question {
    int answer_to;
    const char *port;
    char host[];
};

struct answer {
    int code; /* from getaddrinfo */
    struct endpoints endpoints;
};

bool endpoint_of_socket(struct endpoint *endpoint, int fd)
{
    memset(endpoint, 0, sizeof *endpoint);
    endpoint->size = sizeof endpoint->local;
    return getsockname(fd, &endpoint->any, &endpoint->size) == 0;
}

int endpoint_compare(const struct endpoint *a, const struct endpoint *b)
{
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return memcmp(&a->local, &b->local, a->size);
}

in_port_t endpoint_port(const struct endpoint *endpoint)
{
    if (endpoint->any.sa_family == AF_UNIX)
        return 0;
    return endpoint->any.sa_family == AF_INET ? endpoint->v4.sin_port : endpoint->v6.sin6_port;
}

bool endpoints_from_path(struct endpoints *endpoints, const char *path, struct error *error)
{
    memset(endpoints, 0, sizeof *endpoints);
    struct endpoint *endpoint = &endpoints->items[endpoints->count++];
    size_t length = strlen(path);
    if (length >= sizeof endpoint->local.sun_path)
        return error_set(error, "a socket's path may have %zu bytes, and this one has %zu",
                         sizeof endpoint->local.sun_path - 1, length);
    endpoint->local.sun_family = AF_UNIX;
    memcpy(endpoint->local.sun_path, path, length);
    endpoint->size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length + 1);
    return true;
}

static int add_resolved(struct endpoints *endpoints, const char *host, const char *port, int flags)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags | AI_NUMERICSERV};
    struct addrinfo *list;
    int code = getaddrinfo(host, port, &hints, &list);
    if (code != 0)
        return code;
    for (struct addrinfo *each = list; each && endpoints->count < ENDPOINTS_MAX;
         each = each->ai_next) {
        struct endpoint *endpoint = &endpoints->items[endpoints->count++];
        endpoint->size = each->ai_addrlen;
        memcpy(&endpoint->local, each->ai_addr, each->ai_addrlen);
    }
    freeaddrinfo(list);
    return 0;
}

bool endpoints_from_literal(struct endpoints *endpoints, const char *host, const char *port)
{
    memset(endpoints, 0, sizeof *endpoints);
    if (strcasecmp(host, "localhost") == 0) {
        add_resolved(endpoints, "127.0.0.1", port, AI_NUMERICHOST);
        add_resolved(endpoints, "::1", port, AI_NUMERICHOST);
    } else {
        add_resolved(endpoints, host, port, AI_NUMERICHOST);
    }
    return endpoints->count > 0;
}

static void *answer_question(void *context)
{
    struct question *question = context;
    struct answer answer;
    memset(&answer, 0, sizeof answer);
    answer.code = add_resolved(&answer.endpoints, question->host, question->port, 0);
    send(question->answer_to, &answer, sizeof answer, MSG_NOSIGNAL);
    close(question->answer_to);
    free(question);
    running_lookups--;
    return NULL;
}

static int ask(const char *host, const char *port, int answer_to)
{
    struct question *question = malloc(sizeof *question + strlen(host) + strlen(port) + 2);
    if (!question)
        return ENOMEM;
    char *port_copy = stpcpy(question->host, host) + 1;
    stpcpy(port_copy, port);
    question->port = port_copy;
    question->answer_to = answer_to;
    pthread_t thread;
    int failure =
        ++running_lookups > LOOKUPS_MAX ? EAGAIN : thread_start(&thread, answer_question, question);
    if (failure) {
        running_lookups--;
        free(question);
    } else {
        pthread_detach(thread);
    }
    return failure;
}

int endpoints_look_up(const char *host, const char *port, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0, ends) == 0) {
        int failure = ask(host, port, ends[1]);
        if (!failure)
            return ends[0];
        close(ends[0]);
        close(ends[1]);
        errno = failure;
    }
    error_set_errno(error, "cannot look the name up");
    return -1;
}

bool endpoints_from_lookup(struct endpoints *endpoints, int lookup, struct error *error)
{
    struct answer answer;
    if (recv(lookup, &answer, sizeof answer, 0) != sizeof answer)
        return error_set(error, "the name could not be looked up in time");
    if (answer.code != 0)
        return error_set(error, "%s", gai_strerror(answer.code));
    *endpoints = answer.endpoints;
    return true;
}

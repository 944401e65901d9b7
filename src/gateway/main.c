#include "base/options.h"
#include "client/fields.h"
#include "client/locate.h"
#include "gateway/broker.h"
#include "gateway/gateway.h"
#include "gateway/server.h"
#include "supervisord/rpc/faults.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { STATUS_USAGE = 2 };

#define USAGE                                                              \
    "usage: scoped-gateway [-s SOCKET] --listen tcp:HOST:PORT|unix:PATH\n" \
    "                      [--password-file FILE] [--read-only]\n"

enum {
    FLAG_SOCKET,
    FLAG_LISTEN,
    FLAG_PASSWORD_FILE,
    FLAG_READ_ONLY,
    FLAG_SUPERVISORD,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_COUNT
};

static const struct flag flags[FLAG_COUNT] = {
    [FLAG_SOCKET] = {"socket", 's', "SOCKET", "the daemon's control socket"},
    [FLAG_LISTEN] = {"listen", 0, "ADDRESS", "tcp:HOST:PORT or unix:PATH; port 0 is any free one"},
    [FLAG_PASSWORD_FILE] = {"password-file", 0, "FILE",
                            "holds user:password; without it, a token is made"},
    [FLAG_READ_ONLY] = {"read-only", 0, NULL, "refuse whatever would change something"},
    [FLAG_SUPERVISORD] = {"supervisord", 0, NULL,
                          "open the servers that the daemon's file asks for"},
    [FLAG_HELP] = {FLAG_ROW_HELP},
    [FLAG_VERSION] = {FLAG_ROW_VERSION},
};

static struct listener *listeners;

static _Noreturn void fail(int status, const struct error *error)
{
    gateway_warn("%s", error->message);
    listener_remove_files(listeners);
    exit(status);
}

/* `given` gets each flag's value, or "" for one that takes none. */
static bool read_flags(char **argv, const char *given[FLAG_COUNT], struct error *error)
{
    struct options options = {.flags = flags, .count = FLAG_COUNT, .allowed = ALL_FLAGS};
    options_begin(&options, argv);
    for (enum option_kind kind; (kind = options_next(&options, error)) != OPTION_END;) {
        if (kind == OPTION_ERROR)
            return false;
        if (kind != OPTION_FLAG)
            return error_set(error, "unexpected \"%s\"",
                             kind == OPTION_OPERAND ? options.value : "--");
        if (given[options.found])
            return error_set(error, "--%s is given twice", flags[options.found].name);
        given[options.found] = flags[options.found].value ? options.value : "";
    }
    if (given[FLAG_SUPERVISORD] && (given[FLAG_LISTEN] || given[FLAG_PASSWORD_FILE]))
        return error_set(error, "--supervisord takes addresses and passwords from the daemon");
    return given[FLAG_LISTEN] || given[FLAG_SUPERVISORD] || given[FLAG_HELP] ||
           given[FLAG_VERSION] || error_set(error, "--listen is missing");
}

static struct listener *add_listener(void)
{
    struct listener *listener = gateway_allocate(sizeof *listener);
    listener->next = listeners;
    return listeners = listener;
}

static void open_own_listener(const char *address, const char *password_file)
{
    struct listener *listener = add_listener();
    struct access_token token;
    struct error error;
    if (password_file ? !access_read_password_file(&listener->access, password_file, &error)
                      : !access_make_token(&listener->access, &token, &error))
        fail(STATUS_USAGE, &error);
    if (!listener_open(listener, address, LISTENER_DEFAULTS, &error))
        fail(errno == EINVAL ? STATUS_USAGE : EXIT_FAILURE, &error);
    listener_print_url(listener, password_file ? NULL : token.text);
}

static void open_server_of_file(const json_t *server)
{
    struct listener *listener = add_listener();
    listener->access.covers_probes = true;
    if (*field_text(server, "username"))
        access_set_password(&listener->access, field_text(server, "username"),
                            field_text(server, "password"));
    struct listener_permissions permissions = {(mode_t)field_number(server, "mode"),
                                               (uid_t)field_number(server, "uid"),
                                               (gid_t)field_number(server, "gid")};
    struct error error;
    if (listener_open(listener, field_text(server, "listen"), permissions, &error))
        return;
    if (errno == EADDRINUSE)
        fputs("Error: " SUPERVISORD_PORT_IN_USE "\n", stderr);
    fail(STATUS_USAGE, &error);
}

static void open_servers_of_file(struct connection *daemon)
{
    json_t *answer =
        connection_ask(daemon, "{\"command\":\"supervisord\",\"method\":\"getServers\"}\n");
    FIELD_EACH (server, answer, "result")
        open_server_of_file(server.value);
    json_decref(answer);
    if (!listeners)
        fail(EXIT_FAILURE,
             &(struct error){
                 .message =
                     "the daemon does not run as supervisord, or its file asks for no server"});
}

/* For `ready = notify`, and for systemd. */
static void notify_ready(void)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address;
    socklen_t size = path ? socket_path_parse(path, &address) : 0;
    if (size == 0)
        return;
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    sendto(fd, "READY=1", strlen("READY=1"), 0, (struct sockaddr *)&address, size);
    close(fd);
}

static void *allocate_or_exit(size_t size)
{
    return gateway_need(malloc(size));
}

static void prepare_process(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0)
            (void)open("/dev/null", O_RDWR);
    json_set_alloc_funcs(allocate_or_exit, free);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    tzset();
}

static int print_help(void)
{
    struct buffer text = {0};
    options_add_help(&text, flags, FLAG_COUNT, ALL_FLAGS);
    printf(USAGE "\nServes a scoped daemon over HTTP.\n\n%s", buffer_text(&text));
    buffer_free(&text);
    return EXIT_SUCCESS;
}

int main(int argc UNUSED, char **argv)
{
    const char *given[FLAG_COUNT] = {0};
    struct error error;
    if (!read_flags(argv, given, &error)) {
        gateway_warn("%s", error.message);
        fputs(USAGE, stderr);
        return STATUS_USAGE;
    }
    if (given[FLAG_HELP])
        return print_help();
    if (given[FLAG_VERSION])
        return puts("scoped-gateway " PACKAGE_VERSION) < 0;
    prepare_process();
    gateway.is_read_only = given[FLAG_READ_ONLY];

    /* A daemon whose socket is named may come later. */
    struct connection daemon = CONNECTION_CLOSED;
    char found[PATH_MAX];
    enum locate_result located = locate_daemon(given[FLAG_SOCKET], NULL, &daemon, found, &error);
    if (located == LOCATE_NO_DAEMON && given[FLAG_SOCKET] && given[FLAG_LISTEN])
        gateway_warn("%s", error.message);
    else if (located != LOCATE_CONNECTED)
        fail(EXIT_FAILURE, &error);

    server_block_stop_signals();
    if (given[FLAG_LISTEN])
        open_own_listener(given[FLAG_LISTEN], given[FLAG_PASSWORD_FILE]);
    else
        open_servers_of_file(&daemon);
    connection_close(&daemon);
    notify_ready();
    if (!broker_start(given[FLAG_SOCKET] ? given[FLAG_SOCKET] : found, listeners, &error))
        fail(EXIT_FAILURE, &error);
    server_run(listeners);
    broker_stop();
    return EXIT_SUCCESS;
}

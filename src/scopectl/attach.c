#include "scopectl/client.h"

#include "protocol/json_writer.h"
#include "protocol/words.h"
#include "scopectl/tty_modes.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum { READ_SIZE = 16 << 10, DETACH_TIMEOUT_MS = 1000 };

struct relay {
    struct client *client;
    const char *path;
    bool has_tty;                  /* the member */
    bool has_keyboard, has_screen; /* our stdin and stdout are terminals */
    bool is_detaching, is_mid_line;
    json_t *end; /* the daemon's last item */
};

/* Opens a line to the daemon. */
static struct buffer *begin_line(struct relay *relay)
{
    json_writer_object(&relay->client->connection.output, NULL);
    return &relay->client->connection.output;
}

/* If the daemon is gone, reading will tell. */
static void send_line(struct relay *relay)
{
    json_writer_line_end(&relay->client->connection.output);
    connection_flush(&relay->client->connection);
}

static void send_size(struct relay *relay)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) < 0 && ioctl(STDIN_FILENO, TIOCGWINSZ, &size) < 0)
        return;
    struct buffer *line = begin_line(relay);
    json_writer_number(line, "rows", size.ws_row);
    json_writer_number(line, "columns", size.ws_col);
    send_line(relay);
}

static void take_input(struct relay *relay)
{
    char bytes[READ_SIZE];
    ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    if (count < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    size_t size = count > 0 ? (size_t)count : 0;
    const char *key = relay->has_keyboard ? memchr(bytes, DETACH_KEY, size) : NULL;
    relay->is_detaching = key || size == 0;
    relay->is_mid_line |= key && !relay->has_tty; /* it was echoed */
    size = key ? (size_t)(key - bytes) : size;

    struct buffer *line = begin_line(relay);
    if (size > 0)
        json_writer_binary(line, "input", bytes, size);
    if (relay->is_detaching)
        json_writer_flag(line, "detach", true);
    send_line(relay);
}

/* Ends this process, or stops it, with the terminal as it was. */
static void take_default_action(struct relay *relay, int signal)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    tty_modes_restore();
    raise(signal);
    sigprocmask(SIG_UNBLOCK, &set, NULL);
    sigprocmask(SIG_BLOCK, &set, NULL);
    tty_modes_enter(relay->has_tty);
    send_size(relay);
}

static void take_signal(struct relay *relay, int signals)
{
    struct signalfd_siginfo caught;
    if (read(signals, &caught, sizeof caught) != sizeof caught)
        return;
    if (caught.ssi_signo == SIGWINCH) {
        send_size(relay);
    } else if (caught.ssi_signo == SIGINT && caught.ssi_code == SI_KERNEL) {
        json_writer_number(begin_line(relay), "signal", SIGINT);
        send_line(relay);
    } else {
        take_default_action(relay, (int)caught.ssi_signo);
    }
}

/* On a member's own terminal Ctrl-C is a byte like any other. For a pipe we pass on the signal. */
static int catch_signals(const struct relay *relay)
{
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGWINCH);
    sigaddset(&set, SIGTSTP);
    if (!relay->has_tty && isatty(STDIN_FILENO))
        sigaddset(&set, SIGINT);
    sigprocmask(SIG_BLOCK, &set, NULL);
    return signalfd(-1, &set, SFD_CLOEXEC);
}

static void show(struct relay *relay, const char *bytes, size_t size)
{
    if (size == 0)
        return;
    if (relay->has_screen)
        tty_modes_observe(bytes, size);
    relay->is_mid_line = bytes[size - 1] != '\n';
    buffer_add(&relay->client->out.text, bytes, size);
}

/* The length of the request for a report that `text` begins with, such as ESC [ 6 n, or 0. */
static size_t query_length(const char *text)
{
    if (text[0] != '\033' || text[1] != '[')
        return 0;
    size_t length = 2 + strspn(text + 2, "0123456789;?>=");
    return text[length] == 'n' || text[length] == 'c' ? length + 1 : 0;
}

/* The terminal would answer an old query again, and the program would take that for typing. */
static void replay(struct relay *relay)
{
    struct buffer recent = {0};
    bytes_add_from_json(&recent, json_object_get(relay->client->answer, "output"));
    const char *text = buffer_text(&recent);
    for (size_t at = 0; at < recent.length;) {
        size_t skipped = query_length(text + at);
        if (text[at] == '\n' && relay->has_tty && relay->has_screen)
            show(relay, "\r", 1);
        if (!skipped)
            show(relay, text + at, 1);
        at += skipped ? skipped : 1;
    }
    buffer_free(&recent);
}

static void take_item(struct relay *relay, json_t *item)
{
    static const char gap[] =
        "\r\n[scopectl: output came faster than it was read; see the log]\r\n";
    struct buffer bytes = {0};
    if (bytes_add_from_json(&bytes, json_object_get(item, "output")))
        show(relay, bytes.data, bytes.length);
    else if (json_object_get(item, "lost"))
        show(relay, gap, strlen(gap));
    else if (json_object_get(item, "end"))
        relay->end = json_incref(item);
    buffer_free(&bytes);
    json_decref(item);
}

/* After Ctrl-] we wait only briefly for the daemon to confirm that it has all that was typed. */
static void relay_until_ended(struct relay *relay, int signals)
{
    struct connection *connection = &relay->client->connection;
    for (;;) {
        for (const char *line; !relay->end && (line = connection_next_line(connection));)
            take_item(relay, fields_parse(line));
        if (!canvas_flush(&relay->client->out) || relay->end)
            return;
        struct pollfd watched[] = {
            {.fd = signals, .events = POLLIN},
            {.fd = relay->is_detaching ? -1 : STDIN_FILENO, .events = POLLIN},
            {.fd = connection->fd, .events = POLLIN}};
        bool is_hurried = relay->is_detaching && relay->has_keyboard;
        if (poll(watched, COUNT_OF(watched), is_hurried ? DETACH_TIMEOUT_MS : -1) == 0)
            return;
        if (watched[0].revents)
            take_signal(relay, signals);
        else if (watched[1].revents)
            take_input(relay);
        if (watched[2].revents && !connection_receive(connection)) {
            relay->is_detaching = false;
            return;
        }
    }
}

static void say_how_it_ended(struct relay *relay)
{
    struct client *client = relay->client;
    const char *reason = field_text(relay->end, "end");
    if (relay->has_screen && relay->is_mid_line)
        canvas_end_line(&client->out);
    if (!canvas_flush(&client->out))
        return;
    if (strcmp(reason, "detached") == 0 || (!relay->end && relay->is_detaching)) {
        if (relay->has_keyboard)
            client_complain(client, "detached from %s, which runs on", relay->path);
    } else if (relay->end) {
        client_fail(client, strcmp(reason, "exited") == 0 ? STATUS_DONE : STATUS_FAILED, "%s %s",
                    relay->path, field_text(relay->end, "message"));
    } else {
        client_fail(client, STATUS_NO_DAEMON, "the daemon at %s went away", client->socket);
    }
}

void attach_run(struct client *client)
{
    if (!client_ask(client))
        return;
    struct relay relay = {.client = client,
                          .path = field_text(client->answer, "path"),
                          .has_tty = field_is_true(client->answer, "tty"),
                          .has_screen = isatty(STDOUT_FILENO)};
    int signals = catch_signals(&relay);
    if (signals < 0) {
        client_fail(client, STATUS_FAILED, "cannot catch signals: %s", strerror(errno));
        return;
    }
    send_size(&relay);
    relay.has_keyboard = tty_modes_enter(relay.has_tty);
    if (relay.has_keyboard) {
        canvas_printf(&client->err, STYLE_DIM, "scopectl: attached to %s; Ctrl-] detaches",
                      relay.path);
        buffer_add_text(&client->err.text, relay.has_tty ? "\r\n" : "\n");
        canvas_flush(&client->err);
    }
    replay(&relay);
    relay_until_ended(&relay, signals);
    tty_modes_restore();
    close(signals);
    say_how_it_ended(&relay);
    json_decref(relay.end);
}

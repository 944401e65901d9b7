#include "scopectl/client.h"

#include "protocol/json_writer.h"
#include "scopectl/format.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <termios.h>
#include <unistd.h>

enum { FIRST_SIGNAL_STATUS = 129 };

/* A signal that we inherit as ignored, as under nohup, is not forwarded. */
static int catch_signals(void)
{
    static const int forwarded[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGTERM, SIGUSR1,
                                    SIGUSR2, SIGALRM, SIGTSTP, SIGCONT, SIGWINCH};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(forwarded); i++) {
        struct sigaction action;
        if (sigaction(forwarded[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&set, forwarded[i]);
    }
    sigprocmask(SIG_BLOCK, &set, NULL);
    return signalfd(-1, &set, SFD_CLOEXEC);
}

static void send_signal(struct client *client, int signal, bool to_tree)
{
    struct buffer *line = &client->connection.output;
    json_writer_object(line, NULL);
    json_writer_number(line, "signal", signal);
    if (to_tree)
        json_writer_flag(line, "tree", true);
    json_writer_line_end(line);
    connection_flush(&client->connection);
}

/* Ctrl-Z. The command must not go on reading the keyboard, and in its own session it would ignore
 * SIGTSTP. We stop by that very signal, which the kernel drops if no shell could continue us. */
static void suspend(struct client *client)
{
    sigset_t stop;
    sigemptyset(&stop);
    sigaddset(&stop, SIGTSTP);
    send_signal(client, SIGSTOP, true);
    raise(SIGTSTP);
    sigprocmask(SIG_UNBLOCK, &stop, NULL);
    sigprocmask(SIG_BLOCK, &stop, NULL);
    /* Takes the SIGCONT that woke us, if one did, so that the command gets just one. */
    sigemptyset(&stop);
    sigaddset(&stop, SIGCONT);
    sigtimedwait(&stop, NULL, &(struct timespec){0});
    send_signal(client, SIGCONT, true);
}

static void forward_signal(struct client *client, int signals)
{
    struct signalfd_siginfo caught;
    if (read(signals, &caught, sizeof caught) != sizeof caught)
        return;
    /* A terminal signals a whole job, where kill(1) signals one process. */
    if (caught.ssi_signo == SIGTSTP)
        suspend(client);
    else
        send_signal(client, (int)caught.ssi_signo, caught.ssi_code == SI_KERNEL);
}

static void relay_until_answered(struct client *client, int signals)
{
    struct pollfd watched[] = {{.fd = client->connection.fd, .events = POLLIN},
                               {.fd = signals, .events = POLLIN}};
    while (!watched[0].revents && (poll(watched, COUNT_OF(watched), -1) > 0 || errno == EINTR))
        if (watched[1].revents)
            forward_signal(client, signals);
}

void transient_exec(struct client *client)
{
    struct termios modes;
    bool has_terminal = tcgetpgrp(STDIN_FILENO) == getpgrp() && !tcgetattr(STDIN_FILENO, &modes);
    json_writer_words(&client->request, "argv", client->invocation.program);
    if (!client_connect(client))
        return;
    int signals = catch_signals();
    if (signals < 0) {
        client_fail(client, STATUS_FAILED, "cannot catch signals: %s", strerror(errno));
        return;
    }
    if (client_send(client)) {
        relay_until_answered(client, signals);
        client_receive(client);
    }
    close(signals);

    struct line_format format = {.with_path = true};
    FIELD_EACH (line, client->answer, "lines")
        lines_make_room(&format, line.value);
    FIELD_EACH (line, client->answer, "lines")
        lines_put(&client->err, line.value, &format);

    int64_t status = field_number(client->answer, "exit_status");
    if (status > 0)
        client->status = (int)status;
    /* A shell would do this for a child killed by a signal, but it sees scopectl exit. */
    if (has_terminal && status >= FIRST_SIGNAL_STATUS && tcgetpgrp(STDIN_FILENO) == getpgrp())
        tcsetattr(STDIN_FILENO, TCSANOW, &modes);
}

void transient_with(struct client *client)
{
    char *directory = getcwd(NULL, 0);
    if (!directory) {
        client_fail(client, STATUS_FAILED, "cannot find the working directory: %s",
                    strerror(errno));
        return;
    }
    json_writer_word(&client->request, "directory", directory);
    free(directory);
    json_writer_words(&client->request, "env", environ);
    transient_exec(client);
}

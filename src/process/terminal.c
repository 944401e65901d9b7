#include "process/internal.h"

#include "process/send_signal.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

static void open_terminal(struct terminal *terminal)
{
    if (terminal->fd < 0)
        terminal->fd = open("/dev/tty", O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    /* A bare root has no /dev. */
    if (terminal->fd < 0 && tcgetpgrp(STDIN_FILENO) >= 0)
        terminal->fd = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
}

static bool are_foreground(const struct terminal *terminal)
{
    return terminal->fd >= 0 && tcgetpgrp(terminal->fd) == getpgrp();
}

static void put_in_foreground(const struct terminal *terminal, pid_t group)
{
    sigset_t output, before;
    sigemptyset(&output);
    sigaddset(&output, SIGTTOU);
    pthread_sigmask(SIG_BLOCK, &output, &before);
    tcsetpgrp(terminal->fd, group);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static void take_back(struct terminal *terminal)
{
    if (terminal->lent)
        put_in_foreground(terminal, getpgrp());
    terminal->lent = false;
}

/* With another stdin we may be one of several that a script runs side by side. The command then
 * gets the terminal only when it reaches for it. */
int terminal_offer(struct terminal *terminal)
{
    open_terminal(terminal);
    terminal->lent = are_foreground(terminal) && tcgetpgrp(STDIN_FILENO) >= 0;
    return terminal->lent ? terminal->fd : -1;
}

void terminal_adopt(struct terminal *terminal, pid_t command)
{
    open_terminal(terminal);
    terminal->command = command;
    terminal_check(terminal);
}

/* False if there is no shell above us that could resume us: the kernel then drops the signal. */
static bool suspend_ourselves(void)
{
    if (getpid() == 1)
        return false;
    struct sigaction usual = {.sa_handler = SIG_DFL}, ours;
    sigset_t mask, before, pending;
    sigfillset(&mask);
    sigdelset(&mask, SIGTSTP);
    sigaction(SIGTSTP, &usual, &ours);
    pthread_sigmask(SIG_SETMASK, &mask, &before);
    send_signal(TO_OWN_JOB, 0, SIGTSTP);
    sigpending(&pending);
    sigaction(SIGTSTP, &ours, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return sigismember(&pending, SIGCONT) == 1;
}

void terminal_check(struct terminal *terminal)
{
    siginfo_t stop = {0};
    if (terminal->fd < 0 || !terminal->command ||
        waitid(P_PID, (id_t)terminal->command, &stop, WSTOPPED | WNOHANG) < 0 || !stop.si_pid)
        return;
    bool wants_terminal = stop.si_status == SIGTTIN || stop.si_status == SIGTTOU;
    /* Whoever sends SIGSTOP means that process alone, and will resume it. */
    if (stop.si_status == SIGSTOP)
        return;

    if (!wants_terminal || !are_foreground(terminal)) {
        take_back(terminal);
        /* It would only reach for the terminal again, and stop again. */
        if (!suspend_ourselves() && wants_terminal && !are_foreground(terminal))
            return;
    }
    terminal->lent = are_foreground(terminal);
    if (terminal->lent)
        put_in_foreground(terminal, terminal->command);
    send_signal(TO_GROUP, terminal->command, SIGCONT);
}

void terminal_reclaim(struct terminal *terminal, pid_t pid)
{
    if (!pid || pid != terminal->command)
        return;
    take_back(terminal);
    terminal->command = 0;
}

void terminal_close(struct terminal *terminal)
{
    take_back(terminal);
    if (terminal->fd >= 0)
        close(terminal->fd);
}

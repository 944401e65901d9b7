#include "scoped/daemon.h"

#include "base/signals.h"
#include "core/status.h"
#include "loop/loop.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

static const int ignored[] = {SIGPIPE, SIGXFSZ, SIGTTOU, SIGTTIN};

static sigset_t heard_signals(void)
{
    /* Our own crashes, and the signals that the process layer handles. */
    static const int others[] = {SIGILL,  SIGTRAP, SIGBUS,  SIGFPE,
                                 SIGSEGV, SIGSYS,  SIGCHLD, SIGTSTP};
    sigset_t set;
    sigfillset(&set);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        sigdelset(&set, others[i]);
    for (size_t i = 0; i < COUNT_OF(ignored); i++)
        sigdelset(&set, ignored[i]);
    return set;
}

void signals_hold(void)
{
    sigset_t set = heard_signals();
    sigprocmask(SIG_BLOCK, &set, NULL);
    for (size_t i = 0; i < COUNT_OF(ignored); i++)
        signal(ignored[i], SIG_IGN);
}

static void say(const struct daemon *daemon, int signal, const char *what)
{
    if (daemon->arguments->file)
        output_say(daemon->output, LEVEL_INFO, NULL, "got %s: %s", signal_name(signal).text, what);
}

static void forward(const struct daemon *daemon, int signal)
{
    struct member *command = daemon->arguments->command ? core_find(daemon->core, "command") : NULL;
    if (command)
        core_signal(command, signal, TARGET_MAIN);
}

static void stop(struct daemon *daemon, int signal)
{
    bool asked_before =
        daemon->told_to_stop || (core_is_shutting_down(daemon->core) &&
                                 status_stop_cause(core_root(daemon->core)) == CAUSE_MANUAL);
    daemon->told_to_stop = true;
    if (!asked_before) {
        say(daemon, signal, "stopping");
        core_shutdown(daemon->core, CAUSE_SIGNAL, signal);
    } else if (signal == SIGINT) {
        say(daemon, signal, "killing what remains");
        core_kill(daemon->core);
        runtime_hurry(daemon->runtime);
    }
}

static void act_on(struct daemon *daemon, int signal)
{
    if (daemon->front_end) {
        daemon->front_end->signal(daemon->front_end, signal);
        return;
    }
    if (daemon_spec(daemon)->daemon.stop_on >> (signal - 1) & 1) {
        stop(daemon, signal);
        return;
    }
    /* Whoever rotates supervisord's logs sends SIGUSR2. */
    if (signal == SIGUSR1 ||
        (signal == SIGUSR2 && core_root(daemon->core)->spec->process->reopens_logs_on_usr2))
        output_reopen(daemon->output);
    if (daemon->arguments->command) {
        forward(daemon, signal);
    } else if (signal == SIGHUP && !core_is_shutting_down(daemon->core)) {
        say(daemon, signal, "reloading");
        reload_unattended(daemon);
    }
}

static struct {
    bool had_terminal, is_ignored; /* at the start; nohup ignores SIGHUP */
    pid_t parent;
} hangup;

static bool has_terminal(void)
{
    int fd = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return errno != ENXIO && errno != EIO;
    close(fd);
    return true;
}

static void prepare_for_hangup(void)
{
    struct sigaction action;
    hangup.is_ignored = sigaction(SIGHUP, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
    hangup.had_terminal = has_terminal();
    hangup.parent = getppid();
}

/* The kernel tells of a hangup, or the shell passes it on. A SIGHUP from anyone else is a request,
 * also to a daemon that has outlived its terminal in the background. */
static bool is_hangup(const struct signalfd_siginfo *received)
{
    if (received->ssi_signo != SIGHUP || !hangup.had_terminal)
        return false;
    pid_t sender = (pid_t)received->ssi_pid, session = getsid(0);
    bool is_from_session =
        sender == hangup.parent || sender == session || (sender && getsid(sender) == session);
    return received->ssi_code == SI_KERNEL || (is_from_session && !has_terminal());
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    loop_revive(loop, watcher, events);
    struct signalfd_siginfo received[4];
    ssize_t size = read(watcher->fd, received, sizeof received);
    struct daemon *daemon = CONTAINER_OF(watcher, struct daemon, signals);
    for (ssize_t i = 0; i < size / (ssize_t)sizeof received[0]; i++) {
        if (!is_hangup(&received[i]))
            act_on(daemon, (int)received[i].ssi_signo);
        else if (!hangup.is_ignored && daemon->front_end)
            act_on(daemon, SIGTERM);
        else if (!hangup.is_ignored)
            stop(daemon, SIGHUP);
    }
}

bool signals_watch(struct daemon *daemon, struct error *error)
{
    sigset_t set = heard_signals();
    prepare_for_hangup();
    signals_hold();
    /* Forward it to the command. If the command stops, the daemon then stops too. */
    if (daemon->arguments->command) {
        sigaddset(&set, SIGTSTP);
        sigprocmask(SIG_BLOCK, &set, NULL);
    }
    int fd = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
    if (fd < 0)
        return error_set_errno(error, "cannot listen for signals");
    ev_io_init(&daemon->signals, on_readable, fd, EV_READ);
    ev_io_start(daemon->loop, &daemon->signals);
    return true;
}

void signals_unwatch(struct daemon *daemon)
{
    if (!ev_is_active(&daemon->signals))
        return;
    ev_io_stop(daemon->loop, &daemon->signals);
    close(daemon->signals.fd);
}

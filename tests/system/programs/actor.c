/* A service for tests, which writes what happens to it in the journal $ACTOR_DIR/journal.
 *
 *     actor NAME [STEP...] [on-stop STEP...]
 *
 * It records "start", takes its steps, and idles. It records every signal by name. The first TERM,
 * INT or QUIT cuts the steps short: it takes those after `on-stop`, records "exit" and exits 0.
 *
 *     ready       record "ready", and send READY=1 if there is a $NOTIFY_SOCKET
 *     wait:GATE   wait until the file GATE exists in $ACTOR_DIR
 *     need:GATE   exit 1 unless it exists
 *     open:GATE   make it
 *     sleep:MS    wait so long
 *     say:TEXT    print a line; warn:TEXT prints to stderr
 *     note:TEXT   record TEXT
 *     exit:N      record "exit", and exit with status N
 *     crash       record "crash", and die of SIGKILL
 *     hang        take no further step; `on-stop hang` is a service that only SIGKILL ends
 *
 * It never lives longer than LIFETIME_SECONDS. */
#include <fcntl.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum { LIFETIME_SECONDS = 300, GATE_POLL_MS = 3, EXIT_MISUSE = 99 };

static const char *name;
static int directory;
static sigset_t recorded_signals;
static bool stop_requested, stopping;

static _Noreturn void misuse(const char *what)
{
    fprintf(stderr, "actor: %s\n", what);
    exit(EXIT_MISUSE);
}

static double now(void)
{
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* One write in append mode, so the order of the lines is the order of the events. */
static void record(const char *event)
{
    char line[512];
    int length = snprintf(line, sizeof line, "%.6f %d %s %s\n", now(), getpid(), name, event);
    int journal = openat(directory, "journal", O_WRONLY | O_APPEND | O_CLOEXEC);

    if (length >= (int)sizeof line || journal < 0 || write(journal, line, length) != length)
        misuse("cannot write the journal");
    close(journal);
}

static _Noreturn void finish(int status)
{
    record("exit");
    /* A leak check at exit stops the process to trace it, and hangs if a SIGCONT undoes that. */
    _exit(status);
}

static bool interrupted(void)
{
    return stop_requested && !stopping;
}

static const char *name_of(int signal)
{
    static const char *const names[] = {
        "0",    "HUP",  "INT",  "QUIT", "ILL",    "TRAP",   "ABRT",  "BUS",  "FPE",  "KILL", "USR1",
        "SEGV", "USR2", "PIPE", "ALRM", "TERM",   "STKFLT", "CHLD",  "CONT", "STOP", "TSTP", "TTIN",
        "TTOU", "URG",  "XCPU", "XFSZ", "VTALRM", "PROF",   "WINCH", "POLL", "PWR",  "SYS",
    };
    return signal < 32 ? names[signal] : "RT";
}

static void await_signal(long milliseconds)
{
    struct timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000};
    int number = sigtimedwait(&recorded_signals, NULL, &limit);

    if (number <= 0)
        return;
    record(name_of(number));
    if (number == SIGTERM || number == SIGINT || number == SIGQUIT)
        stop_requested = true;
}

static void pause_for(long milliseconds)
{
    double end = now() + (double)milliseconds / 1000;

    while (!interrupted() && now() < end)
        await_signal((long)((end - now()) * 1000) + 1);
}

static void hang(void)
{
    while (!interrupted())
        await_signal(LIFETIME_SECONDS * 1000L);
}

static bool is_open(const char *gate)
{
    return faccessat(directory, gate, F_OK, 0) == 0;
}

static void wait_for(const char *gate)
{
    while (!interrupted() && !is_open(gate))
        await_signal(GATE_POLL_MS);
}

static void announce_ready(void)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    record("ready");
    if (!path || strlen(path) >= sizeof address.sun_path)
        return;
    memcpy(address.sun_path, path, strlen(path));
    if (path[0] == '@')
        address.sun_path[0] = '\0';

    int sender = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    sendto(sender, "READY=1", strlen("READY=1"), 0, (struct sockaddr *)&address,
           offsetof(struct sockaddr_un, sun_path) + strlen(path));
    close(sender);
}

/* Returns what follows `prefix`, or NULL if `step` is another one. */
static const char *argument_of(const char *step, const char *prefix)
{
    return strncmp(step, prefix, strlen(prefix)) == 0 ? step + strlen(prefix) : NULL;
}

static void take_step(const char *step)
{
    const char *argument;

    if (strcmp(step, "ready") == 0) {
        announce_ready();
    } else if (strcmp(step, "hang") == 0) {
        hang();
    } else if (strcmp(step, "crash") == 0) {
        record("crash");
        raise(SIGKILL);
    } else if ((argument = argument_of(step, "wait:"))) {
        wait_for(argument);
    } else if ((argument = argument_of(step, "need:"))) {
        if (!is_open(argument))
            finish(EXIT_FAILURE);
    } else if ((argument = argument_of(step, "open:"))) {
        close(openat(directory, argument, O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
    } else if ((argument = argument_of(step, "sleep:"))) {
        pause_for(strtol(argument, NULL, 10));
    } else if ((argument = argument_of(step, "say:"))) {
        dprintf(STDOUT_FILENO, "%s\n", argument);
    } else if ((argument = argument_of(step, "warn:"))) {
        dprintf(STDERR_FILENO, "%s\n", argument);
    } else if ((argument = argument_of(step, "note:"))) {
        record(argument);
    } else if ((argument = argument_of(step, "exit:"))) {
        finish((int)strtol(argument, NULL, 10));
    } else {
        misuse("unknown step");
    }
}

static void block_recorded_signals(void)
{
    static const int numbers[] = {SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGUSR1, SIGUSR2, SIGWINCH};

    sigemptyset(&recorded_signals);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        sigaddset(&recorded_signals, numbers[i]);
    sigprocmask(SIG_BLOCK, &recorded_signals, NULL);
}

int main(int argc, char **argv)
{
    const char *path = getenv("ACTOR_DIR");
    int step = 2;

    block_recorded_signals();
    alarm(LIFETIME_SECONDS);
    if (argc < 2)
        misuse("usage: actor NAME [STEP...] [on-stop STEP...]");
    if (!path || (directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC)) < 0)
        misuse("cannot open $ACTOR_DIR");
    name = argv[1];

    record("start");
    for (; step < argc && strcmp(argv[step], "on-stop") != 0; step++)
        if (!interrupted())
            take_step(argv[step]);
    hang();
    stopping = true;
    for (step++; step < argc; step++)
        take_step(argv[step]);
    finish(EXIT_SUCCESS);
}

/* Does what daemons do to get away from their supervisor, and then runs a command.
 *
 *     escape STEP... [-- COMMAND...]
 *
 *     setsid      start a session
 *     orphan      fork, and let the parent exit
 *     clearenv    keep no variable but the one that actor needs
 *     closefds    close every descriptor
 *     unmark      reset the resource limits that carry a mark, as su does
 *     user:ID     become that user
 *     thread      go on in a second thread, and end the first
 *     hop         for LIFETIME_SECONDS, keep forking a successor and exiting
 *     spray       for as long, keep some children in sessions of their own
 *
 * The last three ignore SIGTERM, make the file "running" in $ACTOR_DIR, and hold a lock on it. */
#include <fcntl.h>
#include <grp.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { LIFETIME_SECONDS = 30, MOST_CHILDREN = 20, PAUSE_MICROSECONDS = 300, EXIT_MISUSE = 99 };

static void check(int result, const char *what)
{
    if (result >= 0)
        return;
    perror(what);
    _exit(EXIT_MISUSE);
}

static void orphan(void)
{
    pid_t child = fork();
    check(child, "fork");
    if (child)
        _exit(EXIT_SUCCESS);
}

static void keep_only(const char *name)
{
    static char *kept[2];
    check(asprintf(&kept[0], "%s=%s", name, getenv(name)), "asprintf");
    environ = kept;
}

static void unmark(void)
{
    struct rlimit none = {RLIM_INFINITY, RLIM_INFINITY};
    check(setrlimit(RLIMIT_LOCKS, &none), "setrlimit");
    check(setrlimit(RLIMIT_RSS, &none), "setrlimit");
}

static void become(uid_t id)
{
    check(setgroups(0, NULL), "setgroups");
    check(setgid(id), "setgid");
    check(setuid(id), "setuid");
}

/* The lock is free again only when the last process that shares it is gone. */
static time_t begin_resisting(void)
{
    signal(SIGTERM, SIG_IGN);
    int directory = open(getenv("ACTOR_DIR"), O_PATH);
    int lock = openat(directory, "locking", O_WRONLY | O_CREAT, 0666);
    check(flock(lock, LOCK_EX), "flock");
    check(renameat(directory, "locking", directory, "running"), "rename");
    return time(NULL) + LIFETIME_SECONDS;
}

static void *idle(void *unused)
{
    begin_resisting();
    sleep(LIFETIME_SECONDS);
    return unused;
}

static void leave_a_thread(void)
{
    pthread_t thread;
    check(-pthread_create(&thread, NULL, idle, NULL), "pthread_create");
    pthread_exit(NULL);
}

static void hop(void)
{
    for (time_t end = begin_resisting(); time(NULL) < end; usleep(PAUSE_MICROSECONDS)) {
        orphan();
        setsid();
    }
}

static void spray(void)
{
    int children = 0;
    for (time_t end = begin_resisting(); time(NULL) < end;) {
        if (children == MOST_CHILDREN && wait(NULL) > 0)
            children--;
        pid_t child = fork();
        check(child, "fork");
        if (child == 0) {
            setsid();
            /* One in fifty stays. */
            usleep(getpid() % 50 ? PAUSE_MICROSECONDS : LIFETIME_SECONDS * 1000000);
            _exit(EXIT_SUCCESS);
        }
        children++;
    }
}

static void take_step(const char *step)
{
    if (strcmp(step, "setsid") == 0)
        check(setsid(), step);
    else if (strcmp(step, "orphan") == 0)
        orphan();
    else if (strcmp(step, "clearenv") == 0)
        keep_only("ACTOR_DIR");
    else if (strcmp(step, "closefds") == 0)
        for (int fd = 0; fd < 1024; fd++)
            close(fd);
    else if (strcmp(step, "unmark") == 0)
        unmark();
    else if (strncmp(step, "user:", 5) == 0)
        become((uid_t)strtoul(step + 5, NULL, 10));
    else if (strcmp(step, "thread") == 0)
        leave_a_thread();
    else if (strcmp(step, "hop") == 0)
        hop();
    else if (strcmp(step, "spray") == 0)
        spray();
    else
        check(-1, step);
}

int main(int argc, char **argv)
{
    int at = 1;
    for (; at < argc && strcmp(argv[at], "--") != 0; at++)
        take_step(argv[at]);
    if (at + 1 < argc)
        check(execvp(argv[at + 1], argv + at + 1), argv[at + 1]);
    return EXIT_SUCCESS;
}

/* floor parallel|sequential PROGRAM ARGUMENT...: the least that a supervisor can do.
 * It spawns PROGRAM once for each ARGUMENT, and again when it dies. At SIGTERM it stops them all at
 * once (parallel), or one by one in reverse (sequential). */
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t spawn(char *program, char *argument)
{
    pid_t pid;

    if (posix_spawn(&pid, program, NULL, NULL, (char *[]){program, argument, NULL}, environ))
        exit(1);
    return pid;
}

static void stop(const pid_t *pids, int count, bool sequential)
{
    for (int i = count; i--;) {
        kill(pids[i], SIGTERM);
        if (sequential)
            waitpid(pids[i], NULL, 0);
    }
    for (int i = count; !sequential && i--;)
        waitpid(pids[i], NULL, 0);
}

int main(int argc, char **argv)
{
    int count = argc - 3, number;
    pid_t *pids = count > 0 ? calloc(count, sizeof *pids) : NULL;
    sigset_t set;

    if (!pids)
        return 2;
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);

    for (int i = 0; i < count; i++)
        pids[i] = spawn(argv[2], argv[3 + i]);
    while (sigwait(&set, &number) == 0 && number == SIGCHLD)
        for (pid_t dead; (dead = waitpid(-1, NULL, WNOHANG)) > 0;)
            for (int i = 0; i < count; i++)
                if (pids[i] == dead)
                    pids[i] = spawn(argv[2], argv[3 + i]);
    stop(pids, count, strcmp(argv[1], "sequential") == 0);
    free(pids);
    return 0;
}

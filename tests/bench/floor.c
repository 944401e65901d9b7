/* floor parallel|sequential PROGRAM ARGUMENT...: the least that a supervisor can do.
 * It spawns PROGRAM once for each ARGUMENT, and again when it dies. At SIGTERM it stops them all at
 * once (parallel), or one by one in reverse (sequential).
 *
 * If $FLOOR_CGROUP names a cgroup, each process is born in one of its own below that, which is
 * removed after the stop. That shows what the kernel charges for them. */
#include <fcntl.h>
#include <linux/sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static int cgroups = -1;

struct name {
    char text[16];
};

static struct name name_of(int index)
{
    struct name name;

    snprintf(name.text, sizeof name.text, "%d", index);
    return name;
}

static pid_t spawn_in_cgroup(char **argv, int index)
{
    mkdirat(cgroups, name_of(index).text, 0755);
    int cgroup = openat(cgroups, name_of(index).text, O_PATH | O_CLOEXEC);
    struct clone_args arguments = {
        .flags = CLONE_VFORK | CLONE_INTO_CGROUP, .exit_signal = SIGCHLD, .cgroup = cgroup};
    pid_t pid = (pid_t)syscall(SYS_clone3, &arguments, sizeof arguments);

    if (pid == 0)
        execv(argv[0], argv);
    if (pid <= 0)
        _exit(1);
    close(cgroup);
    return pid;
}

static pid_t spawn(char *program, char **arguments, int index)
{
    char *argv[] = {program, arguments[index], NULL};
    pid_t pid;

    if (cgroups >= 0)
        return spawn_in_cgroup(argv, index);
    if (posix_spawn(&pid, program, NULL, NULL, argv, environ))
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

/* Unless the statistics are read first, each removal takes time in proportion to the count. */
static void remove_cgroups(int count)
{
    char byte;

    if (read(openat(cgroups, "cpu.stat", O_RDONLY), &byte, 1) < 0)
        exit(1);
    for (int i = count; i--;)
        unlinkat(cgroups, name_of(i).text, AT_REMOVEDIR);
}

int main(int argc, char **argv)
{
    int count = argc - 3, number;
    pid_t *pids = count > 0 ? calloc(count, sizeof *pids) : NULL;
    const char *cgroup = getenv("FLOOR_CGROUP");
    sigset_t set;

    if (!pids)
        return 2;
    if (cgroup && (cgroups = open(cgroup, O_PATH | O_CLOEXEC)) < 0)
        exit(1);
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);

    for (int i = 0; i < count; i++)
        pids[i] = spawn(argv[2], argv + 3, i);
    while (sigwait(&set, &number) == 0 && number == SIGCHLD)
        for (pid_t dead; (dead = waitpid(-1, NULL, WNOHANG)) > 0;)
            for (int i = 0; i < count; i++)
                if (pids[i] == dead)
                    pids[i] = spawn(argv[2], argv + 3, i);
    stop(pids, count, strcmp(argv[1], "sequential") == 0);
    if (cgroups >= 0)
        remove_cgroups(count);
    free(pids);
    return 0;
}

#include "process/send_signal.h"

#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_other_process(pid_t pid)
{
    return pid > 1 && pid != getpid();
}

bool send_signal(enum signal_scope signal_scope, int id, int signal)
{
    errno = EINVAL;
    switch (signal_scope) {
    case TO_PROCESS:
        return is_other_process(id) && kill(id, signal) == 0;
    case TO_PIDFD:
        return syscall(SYS_pidfd_send_signal, id, signal, NULL, 0) == 0;
    case TO_GROUP:
        return id > 1 && id != getpgrp() && kill(-id, signal) == 0;
    case TO_OWN_JOB:
        return signal == SIGTSTP && kill(0, signal) == 0;
    case TO_EVERYONE:
        return getpid() == 1 && kill(-1, signal) == 0;
    }
    return false;
}

int send_signal_open_pidfd(int pid)
{
    errno = EINVAL;
    return is_other_process(pid) ? (int)syscall(SYS_pidfd_open, pid, 0) : -1;
}

bool send_signal_probe(int pid)
{
    return syscall(SYS_tgkill, pid, pid, 0) == 0 || errno == EPERM;
}

void send_signal_verified(struct procfs *procfs, pid_t pid, uint64_t started, int signal)
{
    int pidfd;
    do
        pidfd = send_signal_open_pidfd(pid);
    while (pidfd < 0 && procfs_make_room(procfs));

    /* Checking the start time after pidfd_open proves that the pidfd is of the right process. */
    struct proc_stat stat;
    if (procfs_stat_verified(procfs, pid, started, &stat)) {
        /* No fork gets past a signal to a group. */
        if (signal == SIGKILL && stat.parent == getpid() && stat.session != getsid(0))
            send_signal(TO_GROUP, stat.group, signal);
        /* Where a seccomp filter refuses pidfds, that check has to do. */
        if (pidfd < 0 || (!send_signal(TO_PIDFD, pidfd, signal) && errno != ESRCH))
            send_signal(TO_PROCESS, pid, signal);
    }
    procfs_put_back(procfs, pidfd);
}

/* Runs a command, and fails the system call that $SABOTAGE names with ENOMEM.
 *
 *     fail_call COMMAND...
 *
 * The calls of its threads count, and those of its children up to their exec. The command takes the
 * place of this process; a child stays behind to judge the calls, for as long as it lives. */
#include "sabotage.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <sched.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { EXIT_MISUSE = 99, EXIT_UNSUPPORTED = 77 };

/* These have no failure that a correct program could meet, or are how malloc gets its memory. */
static const unsigned infallible[] = {
    SYS_exit,
    SYS_exit_group,
    SYS_close,
    SYS_futex,
    SYS_rseq,
    SYS_set_robust_list,
    SYS_set_tid_address,
    SYS_rt_sigaction,
    SYS_rt_sigprocmask,
    SYS_rt_sigreturn,
    SYS_rt_sigpending,
    SYS_restart_syscall,
    SYS_getpid,
    SYS_gettid,
    SYS_getppid,
    SYS_getuid,
    SYS_geteuid,
    SYS_getgid,
    SYS_getegid,
    SYS_umask,
    SYS_clock_gettime,
    SYS_uname,
    SYS_wait4,
    SYS_waitid,
    SYS_epoll_pwait,
    SYS_sched_yield,
    /* Only ASan calls these two, as a thread starts, and it exits if one fails. */
    SYS_sched_getaffinity,
    SYS_sigaltstack,
    SYS_brk,
    SYS_mmap,
    SYS_munmap,
    SYS_mremap,
    SYS_mprotect,
    SYS_madvise,
#ifdef SYS_epoll_wait
    SYS_epoll_wait,
    SYS_arch_prctl,
    SYS_getpgrp,
#endif
};

enum { INFALLIBLE_COUNT = sizeof infallible / sizeof *infallible };

static int install_filter(void)
{
    struct sock_filter steps[INFALLIBLE_COUNT + 3] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    for (unsigned i = 0; i < INFALLIBLE_COUNT; i++)
        steps[1 + i] =
            (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, infallible[i], INFALLIBLE_COUNT - i, 0);
    steps[INFALLIBLE_COUNT + 1] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_USER_NOTIF);
    steps[INFALLIBLE_COUNT + 2] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);
    struct sock_fprog filter = {INFALLIBLE_COUNT + 3, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        return -1;
    return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
                        &filter);
}

static bool link_ends_with(const char *link, const char *end)
{
    char target[4096];
    ssize_t length = readlink(link, target, sizeof target), wanted = (ssize_t)strlen(end);
    return length >= wanted && memcmp(target + length - wanted, end, (size_t)wanted) == 0;
}

static bool may_fail(const struct seccomp_notif *call, const char *program)
{
    char exe[32], fd[48];
    snprintf(exe, sizeof exe, "/proc/%u/exe", call->pid);
    snprintf(fd, sizeof fd, "/proc/%u/fd/%d", call->pid, (int)call->data.args[0]);
    bool only_counts = call->data.nr == SYS_write && link_ends_with(fd, "[eventfd]");
    return link_ends_with(exe, program) && !only_counts;
}

static void judge(int listener, const char *program, struct sabotage *sabotage)
{
    bool loaded = false; /* the dynamic loader's calls are not the program's */
    struct pollfd calls = {listener, POLLIN, 0};
    while (poll(&calls, 1, -1) > 0 && !(calls.revents & POLLHUP)) {
        struct seccomp_notif call = {0};
        if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) != 0)
            continue;
        struct seccomp_notif_resp result = {.id = call.id,
                                            .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
        bool counts = may_fail(&call, program);
        loaded |= counts && call.data.nr == SYS_fcntl;
        if (counts && loaded && sabotage_strikes(sabotage)) {
            sabotage->failed_call = call.data.nr;
            result = (struct seccomp_notif_resp){.id = call.id, .error = -ENOMEM};
        }
        ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &result);
    }
}

/* Once the filter is on, the command can make no call until it is judged. So the judge shares its
 * table of descriptors until the exec, and learns the listener's number through memory. */
int main(int argc, char **argv)
{
    struct sabotage *sabotage = sabotage_map(getenv("SABOTAGE"));
    _Atomic int *listener =
        mmap(NULL, sizeof *listener, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (argc < 2 || !sabotage || listener == MAP_FAILED)
        return EXIT_MISUSE;
    /* As our sibling, it is no child of the command's. */
    long judge_pid = syscall(SYS_clone, CLONE_FILES | CLONE_PARENT, 0, 0, 0, 0);
    if (judge_pid == 0) {
        while (!*listener)
            sched_yield();
        if (*listener > 0)
            judge(*listener, argv[1], sabotage);
        _exit(EXIT_SUCCESS);
    }
    *listener = judge_pid < 0 ? -1 : install_filter();
    if (*listener < 0)
        return EXIT_UNSUPPORTED;
    execvp(argv[1], argv + 1);
    return EXIT_MISUSE;
}

/* Runs a command under a seccomp filter that refuses some system calls as Docker's does: clone3
 * with ENOSYS, and the others with EPERM.
 *
 *     refuse CALL[,CALL...] COMMAND... */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Where there are both, the calls of the plain names take 16-bit ids. */
#ifdef SYS_setresuid32
#define ID_CALL(name) SYS_##name##32
#else
#define ID_CALL(name) SYS_##name
#endif

enum { EXIT_MISUSE = 99 };

static const struct call {
    const char *name;
    unsigned number, error;
} calls[] = {
    {"clone3", SYS_clone3, ENOSYS},           {"close_range", SYS_close_range, EPERM},
    {"pidfd_open", SYS_pidfd_open, EPERM},    {"pidfd_send_signal", SYS_pidfd_send_signal, EPERM},
    {"setgroups", ID_CALL(setgroups), EPERM}, {"setresgid", ID_CALL(setresgid), EPERM},
    {"setresuid", ID_CALL(setresuid), EPERM}, {"capset", SYS_capset, EPERM},
};

enum { CALL_COUNT = sizeof calls / sizeof *calls };

static const struct call *find(const char *name)
{
    for (size_t i = 0; i < CALL_COUNT; i++)
        if (strcmp(calls[i].name, name) == 0)
            return &calls[i];
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc < 3)
        return EXIT_MISUSE;
    struct sock_filter steps[2 * CALL_COUNT + 2] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    unsigned short count = 1;
    for (const char *name; (name = strsep(&argv[1], ","));) {
        const struct call *call = find(name);
        if (!call || count > 2 * CALL_COUNT)
            return EXIT_MISUSE;
        steps[count++] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ, call->number, 0, 1);
        steps[count++] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | call->error);
    }
    steps[count++] = (struct sock_filter)BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW);

    struct sock_fprog filter = {count, steps};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0)
        execvp(argv[2], argv + 2);
    perror("refuse");
    return EXIT_MISUSE;
}

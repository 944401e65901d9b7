#include "runtime/process/clone.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#if defined(__has_include) && __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_UNPOISON_MEMORY_REGION(address, size)
#endif

enum { STACK_SIZE = 64 * 1024 };

#if defined(__x86_64__) && !defined(__ILP32__) && defined(SYS_clone3)

/* The C library has no wrapper for clone3, and syscall() cannot return onto a new stack. */
static int clone_into_cgroup(const struct clone_request *request, int flags, char *stack)
{
    const uint64_t into_cgroup = UINT64_C(1) << 33;
    struct {
        uint64_t flags, pidfd, child_tid, parent_tid, exit_signal, stack, stack_size, tls;
        uint64_t set_tid, set_tid_size, cgroup;
    } arguments = {
        .flags = (uint64_t)flags | into_cgroup,
        .parent_tid = (uintptr_t)request->pid,
        .exit_signal = SIGCHLD,
        .stack = (uintptr_t)stack,
        .stack_size = STACK_SIZE,
        .cgroup = (uint64_t)request->cgroup,
    };
    long result = SYS_clone3;
    __asm__ volatile("syscall\n"
                     "test %%rax, %%rax\n"
                     "jnz 1f\n"
                     "mov %[argument], %%rdi\n"
                     "call *%[run]\n"
                     "mov %%eax, %%edi\n"
                     "mov %[exit], %%eax\n"
                     "syscall\n"
                     "1:"
                     : "+a"(result)
                     : "D"(&arguments), "S"(sizeof arguments), [run] "d"(request->run),
                       [argument] "b"(request->argument), [exit] "i"(SYS_exit)
                     : "rcx", "r11", "cc", "memory");
    if (result >= 0)
        return (int)result;
    /* A seccomp filter, or a kernel before 5.7. */
    errno = result == -EPERM || result == -E2BIG || result == -EINVAL ? ENOSYS : (int)-result;
    return -1;
}

#else

static int clone_into_cgroup(const struct clone_request *request, int flags, char *stack)
{
    (void)request, (void)flags, (void)stack;
    errno = ENOSYS;
    return -1;
}

#endif

/* One for each thread, for as long as the daemon lives. As a local array, every page of it would
 * be made dirty by the compiler's stack probes. */
static char *borrow_stack(void)
{
    static _Thread_local void *stack = MAP_FAILED;
    if (stack == MAP_FAILED)
        stack = mmap(NULL, STACK_SIZE, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    return stack == MAP_FAILED ? NULL : stack;
}

bool clone_and_wait(const struct clone_request *request)
{
    char *stack = borrow_stack();
    if (!stack)
        return false;
    int flags = CLONE_VM | CLONE_VFORK | CLONE_PARENT_SETTID;
    if (request->shares_descriptors)
        flags |= CLONE_FILES;
    int pid = request->cgroup >= 0 ? clone_into_cgroup(request, flags, stack)
                                   : clone(request->run, stack + STACK_SIZE, flags | SIGCHLD,
                                           request->argument, request->pid);
    /* The child's functions never returned, so their guards are still in place. */
    ASAN_UNPOISON_MEMORY_REGION(stack, STACK_SIZE);
    return pid > 0;
}

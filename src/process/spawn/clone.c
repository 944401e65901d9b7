#include "process/spawn/clone.h"

#include <errno.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#if defined(__has_include) && __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_UNPOISON_MEMORY_REGION(address, size)
#endif

enum { STACK_SIZE = 64 * 1024 };

#if defined(__x86_64__) && !defined(__ILP32__)

/* Returns the pid or -errno. The C library has no wrapper for clone3, musl's clone() refuses
 * CLONE_SETTLS, and syscall() cannot return onto a new stack. clone3 ignores the later arguments.
 */
static long call_clone(const struct clone_request *request, long call, uint64_t first,
                       uint64_t second)
{
    long result = call;
    __asm__ volatile(
        "mov %[child_tid], %%r10\n"
        "mov %[tls], %%r8\n"
        "syscall\n"
        "test %%rax, %%rax\n"
        "jnz 1f\n"
        "mov %[argument], %%rdi\n"
        "call *%[run]\n"
        "mov %%eax, %%edi\n"
        "mov %[exit], %%eax\n"
        "syscall\n"
        "1:"
        : "+&a"(result)
        : "D"(first), "S"(second),
          "d"(request->pid), [child_tid] "r"(&request->pending), [tls] "r"(request->tls),
          [run] "r"(request->run), [argument] "r"(request->argument), [exit] "i"(SYS_exit)
        : "rcx", "r8", "r10", "r11", "cc", "memory");
    return result;
}

static int clone_in_place(struct clone_request *request, int flags)
{
    long result = call_clone(request, SYS_clone, (uint64_t)flags | SIGCHLD,
                             (uintptr_t)(request->stack + STACK_SIZE));
    if (result < 0)
        errno = (int)-result;
    return result < 0 ? -1 : (int)result;
}

static int clone_into_cgroup(struct clone_request *request, int flags)
{
    const uint64_t into_cgroup = UINT64_C(1) << 33;
    struct {
        uint64_t flags, pidfd, child_tid, parent_tid, exit_signal, stack, stack_size, tls;
        uint64_t set_tid, set_tid_size, cgroup;
    } arguments = {
        .flags = (uint64_t)flags | into_cgroup,
        .parent_tid = (uintptr_t)request->pid,
        .exit_signal = SIGCHLD,
        .child_tid = (uintptr_t)&request->pending,
        .tls = (uintptr_t)request->tls,
        .stack = (uintptr_t)request->stack,
        .stack_size = STACK_SIZE,
        .cgroup = (uint64_t)request->cgroup,
    };
    long result = call_clone(request, SYS_clone3, (uintptr_t)&arguments, sizeof arguments);
    if (result >= 0)
        return (int)result;
    /* A seccomp filter, or a kernel before 5.7. */
    errno = result == -EPERM || result == -E2BIG || result == -EINVAL ? ENOSYS : (int)-result;
    return -1;
}

#else

static int clone_in_place(struct clone_request *request, int flags)
{
    return clone(request->run, request->stack + STACK_SIZE, flags | SIGCHLD, request->argument,
                 request->pid, request->tls, &request->pending);
}

static int clone_into_cgroup(struct clone_request *request, int flags)
{
    (void)request, (void)flags;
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

static bool start_child(struct clone_request *request, int flags)
{
    flags |= CLONE_VM | CLONE_PARENT_SETTID | (request->shares_descriptors ? CLONE_FILES : 0);
    return (request->cgroup >= 0 ? clone_into_cgroup : clone_in_place)(request, flags) > 0;
}

void clone_serve(struct clone_request *request)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    errno = ECANCELED;
    if (*request->cancelled || !start_child(request, CLONE_SETTLS | CLONE_CHILD_CLEARTID)) {
        request->failure = errno;
        request->pending = 0;
        syscall(SYS_futex, &request->pending, FUTEX_WAKE, 1);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* For CLONE_SETTLS: the child must use the errno of the thread that waits, and not the loop's. NULL
 * where that flag takes something else, or the C library's clone() refuses it. */
static void *thread_pointer(void)
{
    void *pointer = NULL;
#if defined(__x86_64__) && !defined(__ILP32__)
    __asm__("mov %%fs:0, %0" : "=r"(pointer));
#elif defined(__GLIBC__) && defined(__aarch64__)
    pointer = __builtin_thread_pointer();
#endif
    return pointer;
}

static bool start_through_loop(struct cloner *cloner, struct clone_request *request)
{
    request->pending = 1;
    request->failure = 0;
    cloner->submit(cloner, request);
    while (request->pending)
        syscall(SYS_futex, &request->pending, FUTEX_WAIT, 1, NULL);
    errno = request->failure;
    return !request->failure;
}

bool clone_and_wait(struct cloner *cloner, struct clone_request *request)
{
    if (!(request->stack = borrow_stack()))
        return false;
    request->tls = request->needs_vfork ? NULL : thread_pointer();
    bool started = request->tls && start_through_loop(cloner, request);
    /* EINVAL: an emulator that shares memory only with threads and with vfork's children. */
    if (!started && (!request->tls || errno == EINVAL))
        started = start_child(request, CLONE_VFORK);
    /* The child's functions never returned, so ASan's redzones are still in place. */
    ASAN_UNPOISON_MEMORY_REGION(request->stack, STACK_SIZE);
    return started;
}

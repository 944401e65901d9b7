/* The child runs in the daemon's memory while other threads go on. So it takes no lock, allocates
 * nothing, and writes only to its stack and its `struct child`. */
#include "process/spawn/child.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/capability.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#ifndef SYS_close_range
#define SYS_close_range 436
#endif

/* The C library's versions would change the ids of every thread of the daemon. */
#ifdef SYS_setresuid32
#define ID_CALL(name) SYS_##name##32
#else
#define ID_CALL(name) SYS_##name
#endif

enum { UNSHARE_FIRST = 1 << 1 }; /* CLOSE_RANGE_UNSHARE */
enum { MOST_SIGNALS = 64 };

static bool fail(struct child *child, enum child_step step)
{
    child->failed_step = step;
    child->cause = errno;
    return false;
}

static bool close_between(unsigned first, unsigned last, unsigned flags)
{
    return syscall(SYS_close_range, first, last, flags) == 0;
}

bool child_can_close_range(void)
{
    return close_between(UINT_MAX, UINT_MAX, 0);
}

/* The child shares our descriptor table until now, and copies only the part that it needs. */
static bool unshare_descriptors(struct child *child)
{
    int highest = child->defaults->null;
    for (size_t i = 0; i < child->descriptor_count; i++)
        if (child->descriptors[i].source > highest)
            highest = child->descriptors[i].source;
    if (child->terminal > highest)
        highest = child->terminal;
    if (child->joins_cgroup && child->cgroup > highest)
        highest = child->cgroup;
    return !child->defaults->has_close_range ||
           close_between((unsigned)highest + 1, UINT_MAX, UNSHARE_FIRST) ||
           fail(child, STEP_DESCRIPTORS);
}

static bool join_cgroup(struct child *child)
{
    if (!child->joins_cgroup)
        return true;
    int procs = openat(child->cgroup, "cgroup.procs", O_WRONLY | O_CLOEXEC);
    return (procs >= 0 && write(procs, "0", 1) == 1) || fail(child, STEP_CGROUP);
}

static bool leave_group(struct child *child)
{
    if ((child->keeps_session ? setpgid(0, 0) : setsid()) < 0)
        return fail(child, STEP_SESSION);
    /* A terminal that has hung up is no reason not to run. */
    if (child->terminal >= 0)
        tcsetpgrp(child->terminal, getpid());
    return true;
}

static bool place_descriptors(const struct child *child)
{
    const struct proc_tree_descriptor *each = child->descriptors;
    const struct proc_tree_descriptor *end = each + child->descriptor_count;
    for (int target = 0; target <= STDERR_FILENO; target++) {
        int source = each < end && each->target == target ? each++->source : child->defaults->null;
        if ((source == target ? fcntl(target, F_SETFD, 0) : dup2(source, target)) < 0)
            return false;
    }
    for (; each < end; each++)
        if (dup2(each->source, each->target) < 0)
            return false;
    return true;
}

/* Without close_range, the daemon has made all its descriptors close on exec. */
static bool close_other_descriptors(const struct child *child)
{
    if (!child->defaults->has_close_range)
        return true;
    unsigned first = STDERR_FILENO + 1;
    for (size_t i = 0; i < child->descriptor_count; i++) {
        unsigned target = (unsigned)child->descriptors[i].target;
        if (target > first && !close_between(first, target - 1, 0))
            return false;
        if (target >= first)
            first = target + 1;
    }
    return close_between(first, UINT_MAX, 0);
}

static bool arrange_descriptors(struct child *child)
{
    return (place_descriptors(child) && close_other_descriptors(child)) ||
           fail(child, STEP_DESCRIPTORS);
}

/* Its user must own the terminal to open it again, as /dev/stderr does. */
static bool take_own_terminal(struct child *child)
{
    const struct account *to = &child->account;
    return !child->has_own_terminal ||
           (ioctl(STDIN_FILENO, TIOCSCTTY, 0) == 0 &&
            (!to->sets_user || fchown(STDIN_FILENO, to->uid, (gid_t)-1) == 0 || errno == EPERM)) ||
           fail(child, STEP_TERMINAL);
}

static bool set_limit(const struct spec_rlimit *wanted)
{
    struct rlimit limit = wanted->limit, present;
    if (wanted->is_floor && getrlimit(wanted->resource, &present) == 0) {
        limit.rlim_cur = present.rlim_cur > limit.rlim_cur ? present.rlim_cur : limit.rlim_cur;
        limit.rlim_max = present.rlim_max > limit.rlim_max ? present.rlim_max : limit.rlim_max;
    }
    return setrlimit(wanted->resource, &limit) == 0;
}

static bool set_limits(struct child *child)
{
    const struct spec_process *setup = child->setup;
    /* EPERM: someone has since lowered the daemon's limit even further. */
    if (setrlimit(RLIMIT_NOFILE, &child->defaults->descriptor_limit) < 0 && errno != EPERM)
        return fail(child, STEP_DESCRIPTORS);
    for (size_t i = 0; i < setup->rlimit_count; i++)
        if (!set_limit(&setup->rlimits[i]))
            return fail(child, STEP_LIMIT);
    if (setup->sets_nice && setpriority(PRIO_PROCESS, 0, setup->nice) < 0)
        return fail(child, STEP_NICE);
    if (setup->umask >= 0)
        umask((mode_t)setup->umask);
    return true;
}

/* A change of user leaves the inheritable set alone, and under some securebits all of them. */
static bool drop_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {{0}};
    return syscall(SYS_capset, &header, none) == 0;
}

static bool drop_privileges(struct child *child)
{
    const struct account *to = &child->account;
    if (to->sets_groups && syscall(ID_CALL(setgroups), to->group_count, to->groups) < 0)
        return fail(child, child->setup->user ? STEP_USER : STEP_GROUP);
    if (to->sets_group && syscall(ID_CALL(setresgid), to->gid, to->gid, to->gid) < 0)
        return fail(child, child->setup->group ? STEP_GROUP : STEP_USER);
    if (to->sets_user && syscall(ID_CALL(setresuid), to->uid, to->uid, to->uid) < 0)
        return fail(child, STEP_USER);
    if (to->sets_user && to->uid != 0 && !drop_capabilities())
        return fail(child, STEP_CAPABILITIES);
    return true;
}

static bool enter_directory(struct child *child)
{
    return !child->setup->directory || chdir(child->setup->directory) == 0 ||
           fail(child, STEP_DIRECTORY);
}

static void write_own_pid(char *text)
{
    pid_t pid = getpid();
    for (pid_t rest = pid; rest > 0; rest /= 10)
        text++;
    for (*text = '\0'; pid > 0; pid /= 10)
        *--text = (char)('0' + pid % 10);
}

/* The signal calls are raw, since the C library's sigaction refuses its two internal signals. */
uint64_t child_find_ignored_signals(void)
{
    uint64_t ignored = 0;
    for (int signal = 1; signal <= MOST_SIGNALS; signal++) {
        void (*action[8])(int) = {SIG_DFL};
        syscall(SYS_rt_sigaction, signal, NULL, action, MOST_SIGNALS / 8);
        ignored |= (uint64_t)(action[0] == SIG_IGN) << (signal - 1);
    }
    return ignored;
}

/* The exec resets those that have a handler. */
static void reset_signals(uint64_t ignored)
{
    const uint64_t default_action[8] = {0}, no_signals = 0;
    for (int signal = 1; signal <= MOST_SIGNALS; signal++)
        if (ignored >> (signal - 1) & 1)
            syscall(SYS_rt_sigaction, signal, default_action, NULL, MOST_SIGNALS / 8);
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &no_signals, NULL, MOST_SIGNALS / 8);
}

static void execute(struct child *child, const char *path)
{
    execve(path, (char *const *)child->argv, (char *const *)child->environment);
    fail(child, STEP_EXEC);
    if (child->cause == ENOENT && access(path, F_OK) == 0)
        child->failed_step = STEP_INTERPRETER;
}

/* As a shell does it: a file that may not be run is passed over, and blamed if none follows. */
static void search_and_execute(struct child *child)
{
    const char *program = child->argv[0], *next = environment_get(child->environment, "PATH=");
    bool denied = false;
    char path[PATH_MAX];
    for (next = next ? next : SPEC_DEFAULT_PATH; next;) {
        const char *directory = next;
        size_t length = strcspn(directory, ":");
        next = directory[length] ? directory + length + 1 : NULL;
        if (length + strlen(program) + 2 > sizeof path)
            continue;
        stpcpy(stpcpy(mempcpy(path, directory, length), length ? "/" : ""), program);
        if (!*program || access(path, F_OK) < 0)
            continue;
        execute(child, path);
        if (child->cause != EACCES)
            return;
        denied = true;
        child->failed_step = STEP_NONE;
    }
    errno = denied ? EACCES : ENOENT;
    fail(child, denied ? STEP_EXEC : STEP_SEARCH);
}

static const char *name_of_cause(int cause)
{
    static const char *const names[] = {[EPERM] = "EPERM",
                                        [ENOENT] = "ENOENT",
                                        [ENOEXEC] = "ENOEXEC",
                                        [EACCES] = "EACCES",
                                        [ENOTDIR] = "ENOTDIR"};
    return (size_t)cause < COUNT_OF(names) && names[cause] ? names[cause] : "failed";
}

/* For exits_if_unprepared: the child tells its own log, in the words that supervisord's users look
 * for, and the daemon sees a program that has run. */
static int give_up(struct child *child)
{
    const char *action = "exec ", *object = child->argv[0];
    if (!child->setup->exits_if_unprepared)
        return EXIT_FAILURE;
    if (child->failed_step == STEP_DIRECTORY)
        action = "chdir to ", object = child->setup->directory;
    else if (child->failed_step == STEP_USER)
        action = "setuid to ", object = child->setup->user;
    else if (child->failed_step != STEP_INTERPRETER && child->cause != ENOEXEC)
        return EXIT_FAILURE;
    const char *parts[] = {"supervisor: couldn't ",
                           action,
                           object,
                           ": ",
                           name_of_cause(child->cause),
                           "\nsupervisor: child process was not spawned\n"};
    struct iovec message[COUNT_OF(parts)];
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        message[i] = (struct iovec){(char *)parts[i], strlen(parts[i])};
    syscall(SYS_writev, STDERR_FILENO, message, COUNT_OF(message));
    child->failed_step = STEP_NONE;
    return PROC_TREE_NOT_FOUND;
}

static int run(void *argument)
{
    struct child *child = argument;
    mark_self(&child->defaults->marker, child->slot);
    if (!unshare_descriptors(child) || !join_cgroup(child) || !leave_group(child) ||
        !arrange_descriptors(child) || !take_own_terminal(child) || !set_limits(child) ||
        !drop_privileges(child) || !enter_directory(child))
        return give_up(child);

    for (size_t i = 0; i < COUNT_OF(child->own_pid); i++)
        if (child->own_pid[i])
            write_own_pid(child->own_pid[i]);
    reset_signals(child->defaults->ignored_signals);
    /* If the daemon was killed before we were marked, the next one may have looked past us. If it
     * is killed from here on, the next one finds us. */
    if (getppid() != child->parent)
        return EXIT_FAILURE;
    if (strchr(child->argv[0], '/'))
        execute(child, child->argv[0]);
    else
        search_and_execute(child);
    return give_up(child);
}

bool child_start(struct child *child, _Atomic pid_t *pid)
{
    struct clone_request request = {
        .run = run,
        .argument = child,
        .pid = pid,
        .cancelled = child->cancelled,
        .shares_descriptors = child->defaults->has_close_range,
        .cgroup = child->cgroup,
        .needs_vfork = child->has_memory_limit,
    };
    child->parent = getpid();
    bool cloned = clone_and_wait(child->cloner, &request);
    if (!cloned && errno == ENOSYS && request.cgroup >= 0) {
        request.cgroup = -1;
        child->joins_cgroup = true;
        cloned = clone_and_wait(child->cloner, &request);
    }
    return cloned ? child->failed_step == STEP_NONE : fail(child, STEP_CLONE);
}

static void explain_step(const struct child *child, struct error *error)
{
    const char *program = child->argv[0];
    const struct spec_process *setup = child->setup;
    errno = child->cause;
    switch (child->failed_step) {
    case STEP_NONE:
    case STEP_CLONE:
        error_set_errno(error, "cannot create a process for %s", program);
        break;
    case STEP_CGROUP:
        error_set_errno(error, "cannot put %s into its cgroup", program);
        break;
    case STEP_SESSION:
        error_set_errno(error, "cannot give %s a session", program);
        break;
    case STEP_DESCRIPTORS:
        error_set_errno(error, "cannot set up the descriptors of %s", program);
        break;
    case STEP_TERMINAL:
        error_set_errno(error, "cannot give %s its terminal", program);
        break;
    case STEP_LIMIT:
        error_set_errno(error, "cannot set an rlimit of %s", program);
        break;
    case STEP_NICE:
        error_set_errno(error, "cannot run %s with nice %d", program, setup->nice);
        break;
    case STEP_GROUP:
        error_set_errno(error, "cannot run %s with group %s", program, setup->group);
        break;
    case STEP_USER:
        error_set_errno(error, "cannot run %s as user %s", program, setup->user);
        break;
    case STEP_CAPABILITIES:
        error_set_errno(error, "cannot drop the capabilities of %s", program);
        break;
    case STEP_DIRECTORY:
        error_set_errno(error, "cannot run %s in directory %s", program, setup->directory);
        break;
    case STEP_SEARCH:
        error_set_errno(error, "cannot run %s: not found in PATH", program);
        break;
    case STEP_EXEC:
        error_set_errno(error, "cannot run %s%s", program,
                        errno == ENOEXEC ? " (a script needs a #! line)" : "");
        break;
    case STEP_INTERPRETER:
        error_set_errno(error, "cannot run %s: the interpreter that it names is missing", program);
        break;
    }
}

int child_explain(const struct child *child, struct error *error)
{
    explain_step(child, error);
    bool not_found = child->failed_step >= STEP_SEARCH && child->cause == ENOENT;
    return not_found ? PROC_TREE_NOT_FOUND : PROC_TREE_CANNOT_RUN;
}

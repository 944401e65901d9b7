/* What glibc has and musl lacks. */
#ifndef BASE_LIBC_H
#define BASE_LIBC_H

#include <dirent.h>
#include <errno.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#ifndef W_EXITCODE
#define W_EXITCODE(code, signal) ((code) << 8 | (signal))
#endif

#ifndef TEMP_FAILURE_RETRY
#define TEMP_FAILURE_RETRY(call)                         \
    __extension__({                                      \
        long result_;                                    \
        while ((result_ = (call)) < 0 && errno == EINTR) \
            ;                                            \
        result_;                                         \
    })
#endif

/* getdents64(2). Unlike readdir, it needs no memory. */
static inline ssize_t read_entries(int directory, void *block, size_t size)
{
    _Static_assert(sizeof((struct dirent *)0)->d_ino == 8, "the kernel writes 64-bit entries");
    return syscall(SYS_getdents64, directory, block, size);
}

#endif

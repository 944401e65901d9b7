/* The file $SABOTAGE, through which a test says which call is to fail, and learns whether one did.
 */
#ifndef TESTS_SABOTAGE_H
#define TESTS_SABOTAGE_H

#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

struct sabotage {
    _Atomic int64_t countdown; /* the call that brings it to 0 fails */
    int64_t lasting;           /* and then every further one */
    int64_t failed_call;       /* the number of the system call, for messages */
};

#define UNINSTRUMENTED __attribute__((no_sanitize("address", "undefined")))

UNINSTRUMENTED static inline struct sabotage *sabotage_map(const char *path)
{
    int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    if (fd < 0)
        return NULL;
    void *shared = mmap(NULL, sizeof(struct sabotage), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    return shared == MAP_FAILED ? NULL : shared;
}

UNINSTRUMENTED static inline bool sabotage_strikes(struct sabotage *sabotage)
{
    int64_t left = --sabotage->countdown;
    return left == 0 || (left < 0 && sabotage->lasting);
}

#endif

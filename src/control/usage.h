/* What a process costs, according to /proc. */
#ifndef CONTROL_USAGE_H
#define CONTROL_USAGE_H

#include <stdint.h>
#include <sys/types.h>

struct usage {
    char name[64];
    int64_t cpu_ms; /* with that of the children that it has reaped */
    int64_t memory_bytes;
};

/* All zero if it cannot be read. */
struct usage usage_read(pid_t pid);

#endif

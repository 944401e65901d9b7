#include "control/usage.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As proc(5) numbers them. */
enum { STAT_PPID = 4, STAT_UTIME = 14, STAT_CSTIME = 17, STAT_RSS = 24 };

struct usage usage_read(pid_t pid)
{
    struct usage usage = {0};
    char text[1024];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    int fd = open(text, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return usage;
    ssize_t size = read(fd, text, sizeof text - 1);
    close(fd);
    text[size > 0 ? size : 0] = '\0';

    /* The name may itself hold brackets and spaces. */
    char *name = strchr(text, '('), *rest = strrchr(text, ')');
    if (!name || !rest || rest < name || strlen(rest) < sizeof ") S")
        return usage;
    snprintf(usage.name, sizeof usage.name, "%.*s", (int)(rest - name - 1), name + 1);
    rest += strlen(") S");
    int64_t ticks = 0, value = 0;
    for (int field = STAT_PPID; field <= STAT_RSS; field++) {
        value = strtoll(rest, &rest, 10);
        if (field >= STAT_UTIME && field <= STAT_CSTIME)
            ticks += value;
    }
    usage.cpu_ms = ticks * 1000 / sysconf(_SC_CLK_TCK);
    usage.memory_bytes = value * sysconf(_SC_PAGESIZE);
    return usage;
}

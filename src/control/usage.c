#include "control/usage.h"

#include "base/file.h"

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
    char path[32], text[1024];
    snprintf(path, sizeof path, "/proc/%d/stat", pid);
    file_read_start(AT_FDCWD, path, text, sizeof text);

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

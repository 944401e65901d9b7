#include "scopectl/sibling.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void sibling_execute(const char *const *argv, struct error *error)
{
    char path[PATH_MAX + NAME_MAX] = "";
    char *slash = readlink("/proc/self/exe", path, PATH_MAX - 1) > 0 ? strrchr(path, '/') : NULL;
    if (slash) {
        snprintf(slash + 1, NAME_MAX, "%s", argv[0]);
        execv(path, (char *const *)argv);
    }
    execvp(argv[0], (char *const *)argv);
    error_set_errno(error, "cannot run %s", argv[0]);
}

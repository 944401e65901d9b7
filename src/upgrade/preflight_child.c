#include "upgrade/preflight.h"
#include "upgrade/restore.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Release 0.1.0 passes none of its arguments. Returns NULL if /proc does not show them. */
static char **read_parent_arguments(void)
{
    char path[sizeof "/proc/2147483647/cmdline"], self[16] = "";
    if (readlink("/proc/self", self, sizeof self - 1) < 0 || strtol(self, NULL, 10) != getpid())
        return NULL;
    snprintf(path, sizeof path, "/proc/%d/cmdline", (int)getppid());
    FILE *file = fopen(path, "re");
    if (!file)
        return NULL;
    struct buffer list = {0};
    char *word;
    do {
        word = NULL;
        if (getdelim(&word, &(size_t){0}, '\0', file) < 0) {
            free(word);
            word = NULL;
        }
        buffer_add(&list, &word, sizeof word);
    } while (word);
    fclose(file);
    return list.failed ? NULL : (void *)list.data;
}

static char **find_daemon_arguments(char **argv, pid_t daemon)
{
    char **of_parent = !argv[2] && daemon == getppid() ? read_parent_arguments() : NULL;
    /* PREFLIGHT_FLAG takes the place of argv[0]. */
    return of_parent ? of_parent : argv + 1;
}

void preflight_child_main(char **argv, preflight_start_up *start_up)
{
    struct restore restore;
    struct error error;
    bool passed = restore_open_preflight(&restore, STDIN_FILENO, &error) &&
                  start_up(find_daemon_arguments(argv, restore.pid), &restore, &error);
    puts(passed ? PREFLIGHT_PASSED : error.message);
    fflush(stdout);
    /* Nothing is freed: that would remove the files and cgroups of the daemon that still runs. */
    _exit(passed ? EXIT_SUCCESS : EXIT_FAILURE);
}

#include "scoped/preflight.h"

#include "scoped/daemon.h"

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

static bool parse_arguments(struct arguments *arguments, char **argv, pid_t daemon,
                            struct error *error)
{
    char **of_parent = !argv[2] && daemon == getppid() ? read_parent_arguments() : NULL;
    struct error cause;
    /* The flag stands in for the program's name. */
    if (!arguments_parse(arguments, of_parent ? of_parent : argv + 1, &cause))
        return error_set(error, "it rejects the daemon's arguments: %s", cause.message);
    return arguments->mode == MODE_RUN ||
           error_set(error, "it would not run as a daemon with the daemon's arguments");
}

void preflight_main(char **argv)
{
    struct restore restore;
    struct arguments arguments;
    struct error error;
    bool passed = restore_open_preflight(&restore, STDIN_FILENO, &error) &&
                  parse_arguments(&arguments, argv, restore.pid, &error) &&
                  daemon_preflight(&arguments, &restore, &error);
    puts(passed ? PREFLIGHT_PASSED : error.message);
    fflush(stdout);
    /* Nothing is freed: that would remove the files and cgroups of the daemon that still runs. */
    _exit(passed ? EXIT_SUCCESS : EXIT_FAILURE);
}

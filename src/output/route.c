#include "output/route.h"

#include "output/hub.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

static bool is_open_as(const struct stat *file, int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_dev == file->st_dev &&
           status.st_ino == file->st_ino;
}

static struct sink *open_standard(struct output *output, const char *name, int fd)
{
    struct sink *sink = sink_new(output, SINK_TO_STANDARD, name, NULL);
    if (sink)
        sink->outlet = outlet_borrow(fd);
    return sink;
}

bool route_open_standard(struct output *output)
{
    struct stat out;
    output->err = open_standard(output, "stderr", STDERR_FILENO);
    if (fstat(STDOUT_FILENO, &out) == 0 && is_open_as(&out, STDERR_FILENO))
        output->out = sink_retain(output->err);
    else
        output->out = open_standard(output, "stdout", STDOUT_FILENO);
    return output->out && output->err;
}

/* These need neither /proc nor the right to open what is behind them. */
static struct sink *standard_by_name(const struct output *output, const char *path)
{
    static const char *const names[][2] = {
        {"/dev/stdout", "/dev/stderr"},
        {"/dev/fd/1", "/dev/fd/2"},
        {"/proc/self/fd/1", "/proc/self/fd/2"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(path, names[i][0]) == 0)
            return output->out;
        if (strcmp(path, names[i][1]) == 0)
            return output->err;
    }
    return NULL;
}

/* Whether the path leads to stdout, stderr or /dev/null, which need no opening. */
static bool is_at_hand(const struct output *output, const char *path, struct sink **sink)
{
    struct stat status;
    *sink = standard_by_name(output, path);
    if (*sink || stat(path, &status) < 0)
        return *sink;
    if (S_ISCHR(status.st_mode) && status.st_rdev == makedev(1, 3))
        return true;
    if (is_open_as(&status, STDOUT_FILENO))
        *sink = output->out;
    else if (is_open_as(&status, STDERR_FILENO))
        *sink = output->err;
    return *sink;
}

/* Asks the descriptor if it can: by now the path may have been made to lead elsewhere. */
static const char *real_name(int fd, const char *path, char real[PATH_MAX])
{
    char link[sizeof "/proc/self/fd/-2147483648"];
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    ssize_t length = readlink(link, real, PATH_MAX - 1);
    if (length < 0)
        return realpath(path, real) ? real : path;
    real[length] = '\0';
    return real;
}

static struct sink *open_file(struct output *output, const char *path, struct error *error)
{
    /* Also when the file is open already: this member's way to it must pass the same checks. */
    struct logfile file = {.path = (char *)path};
    struct outlet outlet = {.fd = -1};
    if (!logfile_open(&file, &outlet, error))
        return NULL;

    char real[PATH_MAX];
    const char *name = real_name(outlet.fd, path, real);
    struct sink *sink = sink_retain(sink_find(output, name));
    if (sink) {
        outlet_close(&outlet);
        sink->file.stale = sink->file.rotates;
    } else if ((sink = sink_new(output, SINK_TO_FILE, name, path))) {
        file.path = sink->file.path;
        sink->file = file;
        sink->outlet = outlet;
        sink->mid_line = file.mid_line;
    } else {
        outlet_close(&outlet);
        error_set(error, "cannot open the log %s: %s", path, strerror(ENOMEM));
    }
    return sink;
}

static struct sink *open_syslog(struct output *output, struct error *error)
{
    struct sink *sink = sink_retain(sink_find(output, "syslog"));
    if (sink)
        return sink;
    sink = sink_new(output, SINK_TO_SYSLOG, "syslog", NULL);
    if (sink && outlet_connect_syslog(&sink->outlet, output->options.syslog_socket))
        return sink;
    error_set_errno(error, "cannot reach syslog at %s", output->options.syslog_socket);
    sink_release(sink);
    return NULL;
}

bool route_open(struct output *output, const struct spec_sink *spec, struct sink *inherited,
                struct sink **sink, struct error *error)
{
    *sink = NULL;
    switch (spec->kind) {
    case SINK_NONE:
        break;
    case SINK_CONSOLE:
        *sink = output->out;
        break;
    case SINK_INHERIT:
        *sink = inherited;
        break;
    case SINK_SYSLOG:
        return (*sink = open_syslog(output, error));
    case SINK_FILE:
        if (!is_at_hand(output, spec->path, sink))
            return (*sink = open_file(output, spec->path, error));
        break;
    }
    sink_retain(*sink);
    return true;
}

void route_claim(struct sink *sink, const struct spec_sink *spec, const char *member)
{
    if (!sink || sink->kind == SINK_TO_STANDARD)
        return;
    sink->file.max_size = spec->max_size;
    sink->file.backups = spec->backups;
    free(sink->member);
    sink->member = strdup(member); /* without it, a failure is the root's */
}

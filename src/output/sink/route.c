/* Finds the sink for a `log` value. Two names for one destination get the same sink. */
#include "output/internal.h"

#include "base/file.h"
#include "base/safe_open.h"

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
    return fstat(fd, &status) == 0 && file_is_same(&status, file);
}

static struct sink *open_standard(struct output *output, const char *name, int fd)
{
    struct sink *sink = sink_new(output, SINK_TO_STANDARD, name, NULL);
    if (sink)
        sink->fd_writer = fd_writer_borrow(fd);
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

/* Asks the descriptor if it can: by now the path may have been made to lead elsewhere. */
static void find_real_name(int fd, const char *path, char real[PATH_MAX])
{
    ssize_t length = readlink(safe_pin(fd).path, real, PATH_MAX - 1);
    if (length >= 0)
        real[length] = '\0';
    else if (!realpath(path, real))
        snprintf(real, PATH_MAX, "%s", path);
}

/* What a thread finds at a path. */
struct opening {
    struct offload call;
    enum { FOUND_FILE, FOUND_STDOUT, FOUND_STDERR, FOUND_NULL } found;
    struct file_writer *writer; /* holds the file */
    char name[PATH_MAX];
};

static void open_path(struct offload *call)
{
    struct opening *opening = CONTAINER_OF(call, struct opening, call);
    struct file_writer *writer = opening->writer;
    struct stat status;
    bool exists = stat(writer->path, &status) == 0;
    if (exists && S_ISCHR(status.st_mode) && status.st_rdev == makedev(1, 3))
        opening->found = FOUND_NULL;
    else if (exists && is_open_as(&status, STDOUT_FILENO))
        opening->found = FOUND_STDOUT;
    else if (exists && is_open_as(&status, STDERR_FILENO))
        opening->found = FOUND_STDERR;
    else if (logfile_open(&writer->file, &writer->fd_writer, &writer->error))
        find_real_name(writer->fd_writer.fd, writer->path, opening->name);
}

static void discard_opening(struct offload *call)
{
    struct opening *opening = CONTAINER_OF(call, struct opening, call);
    if (opening->writer)
        offload_abandon(&opening->writer->call);
    free(opening);
}

static struct sink *adopt_file(struct output *output, const char *name, struct file_writer *opened)
{
    struct sink *sink = sink_retain(sink_find(output, name));
    if (sink) {
        sink->file.stale = sink->file.rotates;
    } else if ((sink = sink_new(output, SINK_TO_FILE, name, opened->path))) {
        sink->file.rotates = opened->file.rotates;
        sink->mid_line = sink->file.mid_line = opened->file.mid_line;
        sink->fd_writer = opened->fd_writer;
        opened->fd_writer.fd = -1;
    }
    return sink;
}

/* For a mount that does not answer. The first write opens the file. */
static struct sink *unopened_file(struct output *output, const char *path)
{
    struct sink *sink = sink_retain(sink_find(output, path));
    if (!sink && (sink = sink_new(output, SINK_TO_FILE, path, path)))
        sink->file.rotates = sink->file.stale = true;
    return sink;
}

static bool lacks_memory(const char *path, struct error *error)
{
    return error_set(error, "cannot open the log %s: %s", path, strerror(ENOMEM));
}

static bool use_opening(struct output *output, struct opening *opening, struct sink **sink,
                        struct error *error)
{
    struct file_writer *writer = opening->writer;
    if (opening->found == FOUND_STDOUT || opening->found == FOUND_STDERR)
        *sink = sink_retain(opening->found == FOUND_STDOUT ? output->out : output->err);
    if (opening->found != FOUND_FILE)
        return true;
    if (writer->fd_writer.fd < 0) {
        *error = writer->error;
        return false;
    }
    return (*sink = adopt_file(output, opening->name, writer)) || lacks_memory(writer->path, error);
}

/* Also when the file is open already: this member's path to it must pass the same checks. */
static bool open_file(struct output *output, const char *path, const struct spec_access *access,
                      struct sink **sink, struct error *error)
{
    struct opening *opening = calloc(1, sizeof *opening);
    if (!opening)
        return lacks_memory(path, error);
    opening->call = (struct offload){.run = open_path, .discard = discard_opening};
    opening->writer = file_writer_new(path);
    if (opening->writer)
        opening->writer->file.asked = *access;
    bool opened;
    if (!opening->writer || !offload_start(output->loop, &opening->call)) {
        opened = error_set_errno(error, "cannot open the log %s", path);
    } else if (!file_writer_await(&opening->call, monotonic_now())) {
        opened = (*sink = unopened_file(output, path)) || lacks_memory(path, error);
    } else {
        opened = use_opening(output, opening, sink, error);
        file_writer_close(opening->writer, output->loop);
        opening->writer = NULL;
    }
    offload_abandon(&opening->call);
    return opened;
}

static struct sink *open_server(struct output *output, enum sink_kind kind, const char *name,
                                bool is_optional, struct error *error)
{
    struct sink *sink = sink_retain(sink_find(output, name));
    if (sink)
        return sink;
    if (!(sink = sink_new(output, kind, name, NULL)))
        lacks_memory(name, error);
    else if (fd_writer_connect(&sink->fd_writer, sink_socket_path(sink)) || is_optional)
        return sink;
    else
        error_set_errno(error, "cannot reach %s at %s", name, sink_socket_path(sink));
    sink_release(sink);
    return NULL;
}

bool route_open(struct output *output, const struct spec_sink *spec,
                const struct log_settings *settings, struct sink *inherited, struct sink **sink,
                struct error *error)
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
        return (*sink = open_server(output, SINK_TO_SYSLOG, "syslog", settings->syslog_is_optional,
                                    error));
    case SINK_JOURNAL:
        return (*sink = open_server(output, SINK_TO_JOURNAL, "journal", false, error));
    case SINK_FILE:
        if (!(*sink = standard_by_name(output, spec->path)))
            return open_file(output, spec->path, &settings->spec->access, sink, error);
        break;
    }
    sink_retain(*sink);
    return true;
}

void route_claim(struct sink *sink, const struct spec_sink *spec, const struct spec_access *access,
                 const char *member)
{
    if (!sink || sink->kind == SINK_TO_STANDARD)
        return;
    sink->file.max_size = spec->max_size;
    sink->file.backups = spec->backups;
    /* A member that asks for nothing leaves what another has asked. */
    if (access->mode >= 0 || access->user != (id_t)-1 || !sink->member ||
        strcmp(sink->member, member) == 0)
        sink->file.asked = *access;
    free(sink->member);
    sink->member = strdup(member); /* without it, a failure is the root's */
}

#include "upgrade/restore.h"

#include "control/save.h"
#include "output/output.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"
#include "protocol/words.h"
#include "upgrade/tree.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

static bool adopt_socket(struct control_socket *own, const json_t *saved, struct error *error)
{
    *own = (struct control_socket){
        .fd = (int)number_at(saved, "fd"),
        .lock = descriptor_restore(json_object_get(saved, "lock")),
        .has_group = json_is_integer(json_object_get(saved, "group")),
        .group = (gid_t)number_at(saved, "group"),
        .device = (dev_t)number_at(saved, "device"),
        .inode = (ino_t)number_at(saved, "inode"),
    };
    errno = EBADF;
    if (own->fd > STDERR_FILENO && fcntl(own->fd, F_SETFD, FD_CLOEXEC) == 0)
        own->path = word_copy_from_json(json_object_get(saved, "path"));
    return own->path || error_set_errno(error, "cannot take over the control socket");
}

static bool read_daemon(struct restore *restore, struct error *error)
{
    const json_t *state = restore->state->daemon;
    restore->pid = (pid_t)number_at(state, "pid");
    restore->runtime = json_object_get(state, "runtime");
    restore->started = number_at(state, "started");
    restore->binary = word_copy_from_json(json_object_get(state, "binary"));
    restore->pid_file = word_copy_from_json(json_object_get(state, "pid_file"));
    restore->spec = tree_read_spec(restore->state->records, error);
    return restore->spec && adopt_socket(&restore->socket, json_object_get(state, "socket"), error);
}

bool restore_open(struct restore *restore, struct error *error)
{
    *restore = (struct restore){0};
    const char *variable = getenv(RESTORE_VARIABLE);
    if (!variable)
        return true;
    int fd = (int)strtol(variable, NULL, 10);
    unsetenv(RESTORE_VARIABLE);
    restore->state = state_read(fd, error);
    if (!restore->state)
        return false;
    close(fd);
    /* The pids in it are safe to signal only because they are this process's children. */
    if (number_at(restore->state->daemon, "pid") != getpid())
        return error_set(error, "the state is that of another process");
    return read_daemon(restore, error);
}

static bool open_placeholders(const json_t *descriptors, struct error *error)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
    int ends[2];
    bool open = socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0;
    /* The state may name both stdout and stderr, which are one destination if they are one file. */
    open = open && dup2(ends[0], STDERR_FILENO) >= 0;
    for (size_t i = 0; open && i < json_array_size(descriptors); i++) {
        int fd = (int)json_integer_value(json_array_get(descriptors, i));
        open = fd <= STDERR_FILENO || dup2(ends[0], fd) == fd;
    }
    return open || error_set_errno(error, "cannot hold the daemon's descriptors");
}

bool restore_open_preflight(struct restore *restore, int fd, struct error *error)
{
    *restore = (struct restore){.state = state_read(fd, error), .preflight = true};
    return restore->state &&
           open_placeholders(json_object_get(restore->state->daemon, "descriptors"), error) &&
           read_daemon(restore, error);
}

struct callers {
    struct control *control;
    const json_t *saved;
    struct buffer orphans; /* of struct request *: trees whose callers could not be taken over */
};

static void add_transient(void *context, struct member *scope, struct spec *spec)
{
    struct callers *callers = context;
    if (control_restore_transient(callers->control, callers->saved, scope, spec))
        return;
    struct request *orphan = core_add_transient(scope, spec, (struct reply){0});
    if (orphan)
        buffer_add(&callers->orphans, &orphan, sizeof(struct request *));
}

bool restore_apply(struct restore *restore, const struct upgrade_parts *parts, struct error *error)
{
    const json_t *state = restore->state->daemon;
    struct records records = restore->state->records;
    struct callers callers = {parts->control, json_object_get(state, "control"), {0}};
    control_restore(parts->control, callers.saved);
    bool whole = tree_restore(parts->daemon.core, records, add_transient, &callers, error);
    whole &= runtime_restore(parts->runtime, json_object_get(state, "runtime"), records, error);
    control_restore_members(parts->control, records);
    core_resume(parts->daemon.core);

    struct request **orphans = (void *)callers.orphans.data;
    for (size_t i = 0; i < callers.orphans.length / sizeof(struct request *); i++)
        request_abandon(orphans[i]);
    buffer_free(&callers.orphans);
    return whole;
}

void restore_complete(struct restore *restore, const struct upgrade_parts *parts)
{
    const json_t *state = restore->state->daemon;
    const char *release = text_at(state, "release");
    struct error error;
    if (restore_apply(restore, parts, &error)) {
        output_say(parts->daemon.output, LEVEL_INFO, NULL, "upgraded from %s to %s",
                   release ? release : "an unknown release", PACKAGE_VERSION);
        control_upgrade_ended(parts->control, NULL);
    } else {
        /* A member that was not restored would be started beside its running process. */
        struct error reason;
        error_set(&reason, "the new binary could not take over, and shuts down: %s", error.message);
        core_shutdown(parts->daemon.core, CAUSE_FAILURE, 0);
        core_report(core_root(parts->daemon.core), FAULT_UPGRADE_FAILED, reason.message);
        control_upgrade_ended(parts->control, &reason);
    }
    state_free(restore->state);
    restore->state = NULL;
    restore->runtime = NULL;
}

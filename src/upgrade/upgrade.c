#include "upgrade/upgrade.h"

#include "base/file.h"
#include "base/safe_open.h"
#include "control/save.h"
#include "output/output.h"
#include "protocol/descriptors.h"
#include "protocol/words.h"
#include "upgrade/restore.h"
#include "upgrade/state.h"
#include "upgrade/tree.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/auxv.h>
#include <unistd.h>

#define REST_LIMIT (10 * SECOND)
#define TICK_SECONDS 0.005

char *upgrade_find_binary(void)
{
    const char *name = (const char *)getauxval(AT_EXECFN); // NOLINT(performance-no-int-to-ptr)
    if (!name)
        return NULL;
    char *directory = name[0] == '/' ? NULL : getcwd(NULL, 0), *path;
    if (asprintf(&path, "%s%s%s", directory ? directory : "", directory ? "/" : "", name) < 0)
        path = NULL;
    free(directory);
    return path;
}

void upgrade_cancel(struct upgrade *upgrade)
{
    if (upgrade->stage == UPGRADE_IDLE)
        return;
    upgrade->stage = UPGRADE_IDLE;
    preflight_parent_abandon(&upgrade->preflight);
    ev_prepare_stop(upgrade->parts.daemon.loop, &upgrade->before_poll);
    ev_timer_stop(upgrade->parts.daemon.loop, &upgrade->tick);
}

static void give_up(struct upgrade *upgrade, const char *reason, bool is_unsafe_path)
{
    upgrade_cancel(upgrade);
    struct error failure;
    error_set(&failure, "not upgraded: %s", reason);
    output_say(upgrade->parts.daemon.output, LEVEL_ERROR, NULL, "%s", failure.message);
    failure.is_unsafe_path = is_unsafe_path;
    control_upgrade_ended(upgrade->parts.control, &failure);
}

static json_t *save_socket(const struct control_socket *own, json_t *descriptors)
{
    return json_pack("{si so so so sI sI}",                                            //
                     "fd", own->fd,                                                    //
                     "lock", descriptor_save(own->lock, descriptors),                  //
                     "path", word_to_json(own->path),                                  //
                     "group", own->has_group ? json_integer(own->group) : json_null(), //
                     "device", (json_int_t)own->device, "inode", (json_int_t)own->inode);
}

/* Returns the state's descriptor, or -1. Adds to `descriptors` those that must survive the exec. */
static int save(const struct upgrade *upgrade, json_t *descriptors, struct error *error)
{
    if (!output_await_writes(upgrade->parts.daemon.output, error))
        return -1;
    const struct upgrade_parts *parts = &upgrade->parts;
    struct record_writer writer = state_begin();
    tree_save(parts->daemon.core, &writer);
    control_save_members(parts->control, &writer);
    json_t *control = control_save(parts->control, descriptors);
    json_t *runtime = runtime_save(parts->runtime, &writer, descriptors);
    json_t *socket = save_socket(parts->daemon.socket, descriptors);
    json_t *daemon = json_pack("{ss si sI so so so sO so so}",               //
                               "release", PACKAGE_VERSION,                   //
                               "pid", getpid(),                              //
                               "started", (json_int_t)parts->daemon.started, //
                               "binary", word_to_json(parts->binary),        //
                               "pid_file", word_to_json(parts->pid_file),    //
                               "socket", socket,                             //
                               "descriptors", descriptors, "control", control, "runtime", runtime);
    return state_finish(&writer, daemon, error);
}

static json_t *list_descriptors(const struct upgrade *upgrade)
{
    return json_pack("[i]", upgrade->parts.daemon.socket->fd);
}

static bool binary_is_as_tried(const struct upgrade *upgrade)
{
    const struct stat *tried = &upgrade->tried;
    struct stat now;
    return stat(upgrade->parts.binary, &now) == 0 && file_is_same(&now, tried) &&
           now.st_ctim.tv_sec == tried->st_ctim.tv_sec &&
           now.st_ctim.tv_nsec == tried->st_ctim.tv_nsec;
}

static void execute(const struct upgrade_parts *parts, const json_t *descriptors, int state_fd,
                    struct error *error)
{
    char number[16];
    snprintf(number, sizeof number, "%d", state_fd);
    descriptors_keep(descriptors, true);
    if (fcntl(state_fd, F_SETFD, 0) == 0 && setenv(RESTORE_VARIABLE, number, 1) == 0)
        execv(parts->binary, parts->argv);
    error_set_errno(error, "cannot execute %s", parts->binary);
    unsetenv(RESTORE_VARIABLE);
    descriptors_keep(descriptors, false);
}

/* Returns only if it fails. The signals that we heed are always blocked, so they wait for the new
 * binary. */
static void hand_over(const struct upgrade *upgrade, struct error *error)
{
    if (!binary_is_as_tried(upgrade)) {
        error_set(error, "%s changed while it was being tried", upgrade->parts.binary);
        return;
    }
    json_t *descriptors = list_descriptors(upgrade);
    int fd = save(upgrade, descriptors, error);
    if (fd >= 0) {
        execute(&upgrade->parts, descriptors, fd, error);
        close(fd);
    }
    json_decref(descriptors);
}

static void reset_deadline(struct upgrade *upgrade)
{
    upgrade->deadline = monotonic_now() + REST_LIMIT;
}

static void on_preflight_done(struct preflight *preflight, const char *failure)
{
    struct upgrade *upgrade = CONTAINER_OF(preflight, struct upgrade, preflight);
    upgrade->stage = UPGRADE_BEFORE_EXEC;
    reset_deadline(upgrade);
    if (failure)
        give_up(upgrade, failure, false);
}

/* SAFE_EXECUTE shows that only root can change the path, so execv may use it by name later. */
static bool inspect_binary(const char *path, struct stat *status, struct error *error)
{
    int fd = safe_open(path, SAFE_EXECUTE, O_PATH, 0, "execute", NULL, error);
    if (fd < 0)
        return error->is_unsafe_path ? false : error_set_errno(error, "cannot find %s", path);
    bool known = fstat(fd, status) == 0 || error_set_errno(error, "cannot find %s", path);
    close(fd);
    return known;
}

static bool begin_preflight(struct upgrade *upgrade, struct error *error)
{
    const struct upgrade_parts *parts = &upgrade->parts;
    if (!parts->binary)
        return error_set(error, "the daemon does not know the name of its binary");
    if (!inspect_binary(parts->binary, &upgrade->tried, error))
        return false;
    json_t *descriptors = list_descriptors(upgrade);
    int fd = save(upgrade, descriptors, error);
    json_decref(descriptors);
    upgrade->stage = UPGRADE_IN_PREFLIGHT;
    upgrade->preflight = (struct preflight){.core = parts->daemon.core,
                                            .binary = parts->binary,
                                            .argv = parts->argv,
                                            .done = on_preflight_done};
    return fd >= 0 && preflight_parent_begin(&upgrade->preflight, fd, error);
}

static bool report_busy(const struct member *busy, struct error *error)
{
    struct wait wait;
    bool waits = member_waits(busy, &wait);
    return error_set(error, "the tree did not come to rest within %s: %s is %s%s",
                     duration_format(REST_LIMIT).text, busy->spec->path,
                     waits ? "waiting for " : "busy", waits ? wait.text : "");
}

static bool advance(struct upgrade *upgrade, struct error *error)
{
    const struct core *core = upgrade->parts.daemon.core;
    if (core_is_shutting_down(core))
        return error_set(error, "the daemon is shutting down");
    if (upgrade->stage == UPGRADE_IN_PREFLIGHT)
        return true;
    const struct member *busy = core_next_wake(core) == 0 ? core_root(core) : core_find_busy(core);
    if (busy)
        return monotonic_now() < upgrade->deadline || report_busy(busy, error);
    if (upgrade->stage == UPGRADE_BEFORE_PREFLIGHT)
        return begin_preflight(upgrade, error);
    hand_over(upgrade, error);
    return false;
}

static void on_before_poll(UNUSED struct ev_loop *loop, ev_prepare *watcher, UNUSED int events)
{
    struct upgrade *upgrade = CONTAINER_OF(watcher, struct upgrade, before_poll);
    struct error error;
    if (!advance(upgrade, &error))
        give_up(upgrade, error.message, error.is_unsafe_path);
}

static void on_tick(UNUSED struct ev_loop *loop, UNUSED ev_timer *timer, UNUSED int events)
{
    /* It only keeps the loop turning. */
}

void upgrade_begin(struct upgrade *upgrade)
{
    if (upgrade->stage != UPGRADE_IDLE)
        return;
    struct ev_loop *loop = upgrade->parts.daemon.loop;
    upgrade->stage = UPGRADE_BEFORE_PREFLIGHT;
    reset_deadline(upgrade);
    /* At the default priority this runs after the core, which has then handled every event. */
    ev_prepare_init(&upgrade->before_poll, on_before_poll);
    ev_prepare_start(loop, &upgrade->before_poll);
    ev_timer_init(&upgrade->tick, on_tick, TICK_SECONDS, TICK_SECONDS);
    ev_timer_start(loop, &upgrade->tick);
}

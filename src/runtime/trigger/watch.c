#include "runtime/trigger/internal.h"

#include "base/text.h"
#include "core/core.h"
#include "core/status.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A burst ends after QUIET without a change, or LONGEST_BURST if the files never stop changing. */
#define QUIET (250 * MILLISECOND)
#define LONGEST_BURST (10 * SECOND)

struct watch {
    struct watch_tree watch_tree;
    struct member *member;
    const struct trigger_sources *sources;
    ev_timer debounce;
    usec_t burst_began;
    bool changed;
    char *file; /* the first of the last burst, or NULL */
};

static void await_quiet(struct watch *watch)
{
    usec_t now = monotonic_now();
    if (!ev_is_active(&watch->debounce))
        watch->burst_began = now;
    if (now - watch->burst_began < LONGEST_BURST) {
        ev_now_update(watch->watch_tree.dir_watch->loop);
        ev_timer_again(watch->watch_tree.dir_watch->loop, &watch->debounce);
    }
}

static void on_quiet(struct ev_loop *loop, ev_timer *timer, int events UNUSED)
{
    struct watch *watch = CONTAINER_OF(timer, struct watch, debounce);
    /* The next run must not begin before a new directory is watched. */
    if (watch_tree_is_scanning(&watch->watch_tree) &&
        monotonic_now() - watch->burst_began < LONGEST_BURST)
        return;
    ev_timer_stop(loop, timer);
    watch->changed = false;
    if (!watch->sources->takes_change(watch->sources->context, watch->member))
        member_files_changed(watch->member);
}

/* The file itself, or one of its numbered backups. */
static bool is_log_of(const struct spec_sink *sink, const char *path)
{
    const char *suffix = sink->kind == SINK_FILE ? text_after(path, sink->path) : NULL;
    return suffix &&
           (!*suffix || (*suffix == '.' && !suffix[1 + strspn(suffix + 1, "0123456789")]));
}

static bool is_written_by(const struct spec_node *node, const char *path)
{
    const struct spec_checks *checks = node->checks;
    return is_log_of(&node->log->out, path) || is_log_of(&node->log->err, path) ||
           text_equal(path, checks->pid_file) || text_equal(path, checks->ready.path) ||
           text_equal(path, checks->health.path);
}

/* The control socket, or a file such as SOCKET.state. */
static bool is_beside(const char *socket, const char *path)
{
    const char *suffix = socket ? text_after(path, socket) : NULL;
    return suffix && (!*suffix || text_after(suffix, ".state") || text_equal(suffix, ".claim") ||
                      text_equal(suffix, ".scratch"));
}

/* As after `scoped >out`, or under nohup. */
static bool is_our_output(const char *path)
{
    static const char *const links[] = {"/proc/self/fd/1", "/proc/self/fd/2"};
    char target[PATH_MAX];
    for (size_t i = 0; i < COUNT_OF(links); i++) {
        ssize_t length = readlink(links[i], target, sizeof target);
        if (length > 0 && text_is(path, target, (size_t)length))
            return true;
    }
    return false;
}

/* Logs, pid files and ready files would restart their own service without end, and two services
 * each other. Another member's count only where `watch` names that very file. */
static bool is_written_by_tree(const struct watch *watch, const char *path)
{
    const struct member *member = watch->member;
    if (is_written_by(member->spec, path))
        return true;
    for (spec_words named = member->spec->triggers->watch; *named; named++)
        if (text_equal(*named, path))
            return false;
    const struct spec *spec = member_spec_owner(member);
    for (size_t i = 0; i < spec->count; i++)
        if (is_written_by(spec->nodes[i], path))
            return true;
    return is_beside(watch->sources->control_socket, path) ||
           text_equal(path, spec->daemon.pid_file) || is_our_output(path);
}

static void on_report(struct watch_tree *watch_tree, const char *path)
{
    struct watch *watch = CONTAINER_OF(watch_tree, struct watch, watch_tree);
    if (is_written_by_tree(watch, path))
        return;
    if (!watch->changed || !watch->file) {
        free(watch->file);
        watch->file = *path ? strdup(path) : NULL;
    }
    watch_note_change(watch);
}

static void on_failure(struct watch_tree *watch_tree, const char *reason)
{
    core_report(CONTAINER_OF(watch_tree, struct watch, watch_tree)->member, FAULT_WATCH_FAILED,
                reason);
}

struct watch *watch_new(const struct trigger_sources *sources, struct member *member,
                        struct error *error)
{
    struct watch *watch = malloc(sizeof *watch);
    if (!watch) {
        error_set_errno(error, "cannot watch its files");
        return NULL;
    }
    *watch = (struct watch){.member = member, .sources = sources};
    watch->watch_tree = (struct watch_tree){
        .dir_watch = sources->dir_watch, .report = on_report, .fail = on_failure};
    ev_timer_init(&watch->debounce, on_quiet, 0, (double)QUIET / SECOND);
    if (watch_tree_start(&watch->watch_tree, member->spec->triggers, error))
        return watch;
    watch_free(watch);
    return NULL;
}

void watch_free(struct watch *watch)
{
    if (!watch)
        return;
    ev_timer_stop(watch->watch_tree.dir_watch->loop, &watch->debounce);
    watch_tree_stop(&watch->watch_tree);
    free(watch->file);
    free(watch);
}

bool watch_is_pending(const struct watch *watch)
{
    return watch && watch->changed;
}

const char *watch_changed_file(const struct watch *watch)
{
    return watch ? watch->file : NULL;
}

void watch_note_change(struct watch *watch)
{
    watch->changed = true;
    await_quiet(watch);
}

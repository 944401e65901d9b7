#include "runtime/scratch.h"

#include "base/random.h"
#include "base/remove_tree.h"
#include "base/safe_open.h"
#include "base/scratch_path.h"
#include "output/output.h"
#include "process/spawn/child.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define LINK_FORMAT "%s.scratch"
#define MAKE "make the scratch directory"
#define REMOVE "remove the scratch directory"
#define MOST_SECONDS_FOR_ALL 60.0

enum { BASE_MODE = 0711, PRIVATE_MODE = 0700 };

struct scratch_call {
    struct offload offload;
    struct list link;
    struct scratch *scratch;
    struct arena arena;
    const char *member, *user, *group;
    const char *path, *base, *name; /* path is base/name */
    const char *base_link;          /* or NULL */
    bool keeps_contents;
    char aside[sizeof "removed-0123456789abcdef"]; /* its name while it is being emptied */
    struct error error;
};

static struct scratch_call *call_of(struct offload *offload)
{
    return CONTAINER_OF(offload, struct scratch_call, offload);
}

/* On the threads. */

/* The base lies where anybody may make a directory of that name. */
static int open_base(struct scratch_call *call, bool creates)
{
    struct safe_path found;
    struct stat status;
    if (!safe_find(&found, call->base, SAFE_ENTRY, creates ? MAKE : REMOVE, &call->error))
        return -1;
    int fd =
        creates && mkdirat(found.directory, found.name, PRIVATE_MODE) != 0 && errno != EEXIST
            ? -1
            : openat(found.directory, found.name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (fd >= 0 && (fstat(fd, &status) != 0 || status.st_uid != geteuid())) {
        close(fd);
        fd = -1;
        errno = EPERM;
    }
    if (fd < 0 && (creates || errno != ENOENT))
        safe_fail(&found, &call->error);
    safe_close(&found);
    return fd;
}

/* Without the link a crash leaves the base behind, which is no reason to refuse a start. */
static void link_base(const struct scratch_call *call)
{
    struct safe_path found;
    struct error ignored;
    if (!call->base_link || !safe_find(&found, call->base_link, SAFE_ENTRY, "make", &ignored))
        return;
    if (symlinkat(call->base, found.directory, found.name) != 0)
        errno = 0;
    safe_close(&found);
}

static bool move_aside(const struct scratch_call *call, int base)
{
    return renameat(base, call->name, base, call->aside) == 0 || errno == ENOENT;
}

static bool make_within(const struct scratch_call *call, int base, const struct account *account)
{
    return fchmod(base, BASE_MODE) == 0 && (call->keeps_contents || move_aside(call, base)) &&
           (mkdirat(base, call->name, PRIVATE_MODE) == 0 || errno == EEXIST) &&
           fchmodat(base, call->name, PRIVATE_MODE, 0) == 0 &&
           fchownat(base, call->name, account->sets_user ? account->uid : geteuid(),
                    account->sets_group ? account->gid : getegid(), AT_SYMLINK_NOFOLLOW) == 0;
}

static void run_make(struct offload *offload)
{
    struct scratch_call *call = call_of(offload);
    struct account account;
    if (!account_look_up(&account, call->user, call->group, &call->arena, &call->error))
        return;
    link_base(call);
    int base = open_base(call, true);
    if (base < 0)
        return;
    if (!make_within(call, base, &account))
        error_set_errno(&call->error, "cannot " MAKE " %s", call->path);
    close(base);
}

static void run_move_aside(struct offload *offload)
{
    struct scratch_call *call = call_of(offload);
    int base = open_base(call, false);
    if (base < 0)
        return;
    if (!move_aside(call, base))
        error_set_errno(&call->error, "cannot " REMOVE " %s", call->path);
    close(base);
}

static void fail_removal(struct scratch_call *call, const char *name)
{
    error_set(&call->error, "cannot " REMOVE " %s/%s: %s", call->base, name,
              errno == EBUSY ? "something is mounted in it" : strerror(errno));
}

static void run_remove(struct offload *offload)
{
    struct scratch_call *call = call_of(offload);
    int base = open_base(call, false);
    if (base < 0)
        return;
    if (!remove_tree(base, call->aside)) {
        /* A mount is to be found where it was made, unless the member has started again. */
        int failure = errno;
        bool is_back = mkdirat(base, call->name, PRIVATE_MODE) == 0 &&
                       renameat(base, call->aside, base, call->name) == 0;
        errno = failure;
        fail_removal(call, is_back ? call->name : call->aside);
    }
    close(base);
}

static void run_remove_base(struct offload *offload)
{
    struct scratch_call *call = call_of(offload);
    struct safe_path found;
    struct stat status;
    struct error ignored;
    if (safe_find(&found, call->path, SAFE_ENTRY, REMOVE, &ignored)) {
        if (safe_stat(&found, &status) && status.st_uid == geteuid() &&
            !remove_tree(found.directory, found.name))
            fail_removal(call, call->name);
        safe_close(&found);
    }
    if (call->base_link)
        safe_remove(call->base_link, "remove", &ignored);
}

/* In the loop. */

static void discard(struct offload *offload)
{
    arena_free(&call_of(offload)->arena);
    free(call_of(offload));
}

static void on_done(struct offload *offload);

/* NULL, with errno, if it cannot be started. `node` may be NULL. */
static struct scratch_call *start(struct scratch *scratch, void (*run)(struct offload *),
                                  const struct spec_node *node, const char *path,
                                  bool keeps_contents)
{
    struct scratch_call *call = calloc(1, sizeof *call);
    if (!call)
        return NULL;
    const char *slash = strrchr(path, '/');
    call->offload = (struct offload){.run = run, .done = on_done, .discard = discard};
    call->scratch = scratch;
    call->member = arena_strdup(&call->arena, node ? node->path : "/");
    call->user = arena_strdup(&call->arena, node ? node->process->user : NULL);
    call->group = arena_strdup(&call->arena, node ? node->process->group : NULL);
    call->path = arena_strdup(&call->arena, path);
    call->base = arena_strndup(&call->arena, path, (size_t)(slash - path));
    call->name = arena_strdup(&call->arena, slash + 1);
    if (scratch->socket)
        call->base_link = arena_printf(&call->arena, LINK_FORMAT, scratch->socket);
    call->keeps_contents = keeps_contents;
    snprintf(call->aside, sizeof call->aside, "removed-%" PRIx64, random_number());
    if (call->arena.failed || !offload_start(scratch->loop, &call->offload)) {
        discard(&call->offload);
        return NULL;
    }
    list_append(&scratch->calls, &call->link);
    return call;
}

static void forget(struct scratch_call *call)
{
    list_remove(&call->link);
    offload_abandon(&call->offload);
}

static void finish_all(struct scratch *scratch)
{
    ev_timer_stop(scratch->loop, &scratch->deadline);
    scratch->done.call(scratch->done.context);
}

/* The base goes when no other thread works in it. */
static void continue_all(struct scratch *scratch)
{
    if (!ev_is_active(&scratch->deadline) || !list_is_empty(&scratch->calls))
        return;
    bool goes_on = scratch->base && start(scratch, run_remove_base, NULL, scratch->base, false);
    free(scratch->base);
    scratch->base = NULL;
    if (!goes_on)
        finish_all(scratch);
}

static void on_done(struct offload *offload)
{
    struct scratch_call *call = call_of(offload);
    struct scratch *scratch = call->scratch;
    if (*call->error.message) {
        output_say(scratch->output, LEVEL_WARNING, call->member, "%s", call->error.message);
    } else if (offload->run == run_move_aside) {
        offload->run = run_remove;
        if (offload_start(scratch->loop, offload))
            return;
    }
    forget(call);
    continue_all(scratch);
}

static bool await(struct scratch_call *call)
{
    return offload_wait_adaptive(&call->offload, &call->scratch->timeout, monotonic_now());
}

/* An earlier call has outlasted its wait, and may still make or rename the directory. */
static bool is_contested(const struct scratch *scratch, const char *path)
{
    LIST_EACH (link, &scratch->calls) {
        const struct scratch_call *call = CONTAINER_OF(link, struct scratch_call, link);
        if (call->offload.run != run_remove && strcmp(call->path, path) == 0)
            return true;
    }
    return false;
}

bool scratch_make(struct scratch *scratch, const struct spec_node *node, const char *path,
                  bool keeps_contents, struct error *error)
{
    struct scratch_call *call = NULL;
    if (!is_contested(scratch, path) &&
        !(call = start(scratch, run_make, node, path, keeps_contents)))
        return error_set_errno(error, "cannot " MAKE " %s", path);
    if (!call || !await(call))
        return error_set(error, "cannot " MAKE " %s: its file system does not answer", path);
    *error = call->error;
    forget(call);
    return !*error->message;
}

/* What cannot be removed now goes with the base. */
void scratch_remove(struct scratch *scratch, const struct spec_node *node, const char *path)
{
    struct scratch_call *call = scratch->is_closed || is_contested(scratch, path)
                                    ? NULL
                                    : start(scratch, run_move_aside, node, path, false);
    if (call && await(call))
        on_done(&call->offload);
}

/* For free(). Only a link of our own user counts, and only if it leads to a base. */
static char *read_base_link(const char *socket)
{
    char path[PATH_MAX], target[PATH_MAX] = "";
    struct safe_path found;
    struct stat status;
    struct error ignored;
    snprintf(path, sizeof path, LINK_FORMAT, socket);
    if (!safe_find(&found, path, SAFE_ENTRY, "read", &ignored))
        return NULL;
    bool is_ours = safe_stat(&found, &status) && status.st_uid == geteuid() &&
                   readlinkat(found.directory, found.name, target, sizeof target - 1) > 0;
    safe_close(&found);
    return is_ours && *target == '/' && text_after(text_last_name(target), SCRATCH_BASE_PREFIX)
               ? strdup(target)
               : NULL;
}

void scratch_remove_all(struct scratch *scratch, bool is_ours, struct runtime_callback done)
{
    scratch->is_closed = is_ours;
    scratch->done = done;
    free(scratch->base);
    if (is_ours)
        scratch->base = scratch_path_base() ? strdup(scratch_path_base()) : NULL;
    else
        scratch->base = scratch->socket ? read_base_link(scratch->socket) : NULL;
    ev_timer_again(scratch->loop, &scratch->deadline);
    continue_all(scratch);
}

static void on_deadline(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    struct scratch *scratch = CONTAINER_OF(timer, struct scratch, deadline);
    output_say(scratch->output, LEVEL_WARNING, NULL,
               "the scratch directories are still not removed; no longer waiting for that");
    finish_all(scratch);
}

void scratch_init(struct scratch *scratch, struct ev_loop *loop, struct output *output,
                  const char *socket)
{
    *scratch = (struct scratch){.loop = loop,
                                .output = output,
                                .socket = socket,
                                .timeout = {.normal = 2 * SECOND, .reduced = 100 * MILLISECOND}};
    list_init(&scratch->calls);
    ev_timer_init(&scratch->deadline, on_deadline, 0, MOST_SECONDS_FOR_ALL);
}

void scratch_free(struct scratch *scratch)
{
    ev_timer_stop(scratch->loop, &scratch->deadline);
    LIST_EACH_SAFE (link, &scratch->calls)
        forget(CONTAINER_OF(link, struct scratch_call, link));
    free(scratch->base);
}

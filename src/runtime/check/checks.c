#include "runtime/check/checks.h"

#include "base/signals.h"
#include "loop/descriptor.h"
#include "output/output.h"
#include "protocol/descriptors.h"
#include "protocol/values.h"
#include "runtime/check/internal.h"
#include "runtime/endpoint.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct checks {
    struct ev_loop *loop;
    struct notify notify;
    struct ready_pipe pipe;
    struct ready_file *file;
    struct probe *probe;
    struct probe_output *probe_output;
    struct probe *early_probe; /* from before the spawn */
    struct output *output;     /* for its warning */
};

static struct checks *provide(struct checks **slot, struct dir_watch *dir_watch,
                              struct member *member)
{
    if (*slot)
        return *slot;
    struct checks *checks = *slot = calloc(1, sizeof *checks);
    if (checks) {
        checks->loop = dir_watch->loop;
        notify_init(&checks->notify, member);
        ready_pipe_init(&checks->pipe, member);
    }
    return checks;
}

bool checks_begin(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                  int *ready_end, struct error *error)
{
    const struct spec_checks *spec = member->spec->checks;
    enum spec_probe_kind kind = spec->ready.kind;
    bool notifies = kind == PROBE_NOTIFY || spec->watchdog != NEVER;
    *ready_end = -1;
    if (!notifies && kind != PROBE_FD && kind != PROBE_FILE)
        return true;

    struct checks *checks = provide(slot, dir_watch, member);
    if (!checks || (kind == PROBE_FILE &&
                    !(checks->file = ready_file_new(dir_watch, member, spec->ready.path, true))))
        return error_set_errno(error, "cannot prepare its checks");
    if (notifies && !notify_open(&checks->notify, error))
        return false;
    if (kind == PROBE_FD)
        *ready_end = ready_pipe_open(&checks->pipe, checks->loop, error);
    return kind != PROBE_FD || *ready_end >= 0;
}

static void on_early_answer(void *context, const char *failure)
{
    const struct checks *checks = context;
    const struct spec_node *node = checks->notify.member->spec;
    if (!failure)
        output_say(
            checks->output, LEVEL_WARNING, node->path,
            "its ready probe passed before it was run: another process already answers there");
}

/* The connection is made at once, so it cannot reach the service. After a lookup it could. */
void checks_probe_early(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                        struct output *output)
{
    const struct spec_probe *ready = &member->spec->checks->ready;
    struct endpoints endpoints = {0};
    if ((ready->kind != PROBE_TCP && ready->kind != PROBE_HTTP) ||
        !endpoints_from_literal(&endpoints, ready->host, ready->port) ||
        !provide(slot, dir_watch, member))
        return;
    struct checks *checks = *slot;
    checks->output = output;
    probe_start(&checks->early_probe, checks->loop, ready, on_early_answer, checks);
}

int checks_capture_probe(struct checks **slot, struct dir_watch *dir_watch, struct member *member)
{
    struct checks *checks = provide(slot, dir_watch, member);
    return checks ? probe_output_open(&checks->probe_output, checks->loop) : -1;
}

void checks_end_probe(struct checks *checks, int status)
{
    if (!checks || !checks->probe_output)
        return;
    const char *text = probe_output_text(checks->probe_output);
    if (status != 0 && *text) {
        struct error failure;
        error_set(&failure, "%s: %s", wait_status_describe(status).text, text);
        member_probed(checks->notify.member, failure.message);
    }
    probe_output_close(&checks->probe_output);
}

void checks_listen(struct checks *checks)
{
    if (checks)
        notify_listen(&checks->notify, checks->loop);
}

void checks_drain(struct checks *checks)
{
    if (checks)
        notify_drain(&checks->notify);
}

void checks_mark_ready(struct checks *checks)
{
    if (!checks)
        return;
    probe_cancel(&checks->early_probe);
    ready_file_free(checks->file);
    checks->file = NULL;
}

void checks_set_muted(struct checks *checks, bool muted)
{
    if (checks)
        checks->notify.is_muted = muted;
}

void checks_end(struct checks **slot)
{
    struct checks *checks = *slot;
    if (!checks)
        return;
    notify_close(&checks->notify, checks->loop);
    descriptor_close_watched(checks->loop, &checks->pipe.io);
    ready_file_free(checks->file);
    probe_cancel(&checks->probe);
    probe_cancel(&checks->early_probe);
    probe_output_close(&checks->probe_output);
    free(checks);
    *slot = NULL;
}

static void poll_file(struct checks *checks, struct dir_watch *dir_watch, struct member *member,
                      const char *path)
{
    if (!checks->file || !ready_file_is_at(checks->file, path)) {
        ready_file_free(checks->file);
        checks->file = ready_file_new(dir_watch, member, path, false);
    }
    if (checks->file)
        ready_file_poll(checks->file);
    else
        member_probed(member, strerror(ENOMEM));
}

static void on_answer(void *member, const char *failure)
{
    member_probed(member, failure);
}

void checks_probe(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                  const struct spec_probe *probe)
{
    struct checks *checks = provide(slot, dir_watch, member);
    if (!checks)
        member_probed(member, strerror(ENOMEM));
    else if (probe->kind != PROBE_FILE)
        probe_start(&checks->probe, checks->loop, probe, on_answer, member);
    else
        poll_file(checks, dir_watch, member, probe->path);
}

void checks_cancel_probe(struct checks *checks)
{
    if (!checks)
        return;
    probe_cancel(&checks->probe);
    ready_file_cancel_poll(checks->file);
}

const char *checks_notify_address(const struct checks *checks)
{
    return checks && checks->notify.io.fd >= 0 ? checks->notify.address : NULL;
}

const char *checks_status_text(const struct checks *checks)
{
    return checks ? checks->notify.status : NULL;
}

json_t *checks_save(const struct checks *checks, json_t *kept)
{
    if (!checks)
        return json_null();
    /* A status that is not UTF-8 is left behind. */
    return json_pack("{so so so*}", "notify", descriptor_save(checks->notify.io.fd, kept), "pipe",
                     descriptor_save(checks->pipe.io.fd, kept), "status",
                     json_string(checks->notify.status));
}

bool checks_restore(struct checks **slot, struct dir_watch *dir_watch, struct member *member,
                    const json_t *saved)
{
    if (!json_is_object(saved))
        return true;
    struct checks *checks = provide(slot, dir_watch, member);
    if (!checks)
        return false;
    notify_adopt(&checks->notify, descriptor_restore(json_object_get(saved, "notify")),
                 text_at(saved, "status"));
    ready_pipe_adopt(&checks->pipe, checks->loop,
                     descriptor_restore(json_object_get(saved, "pipe")));
    checks_listen(checks);
    return true;
}

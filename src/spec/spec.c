#include "spec/spec.h"

#include "base/buffer.h"
#include "base/text.h"
#include "spec/layout.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_LOG_SIZE = 10 << 20, DEFAULT_LOG_BACKUPS = 5 };

const struct spec_process spec_default_process = {
    .umask = -1, .captures_output = true, .event_buffer = 10};

const struct spec_log spec_default_log = {
    .out = {.max_size = DEFAULT_LOG_SIZE, .backups = DEFAULT_LOG_BACKUPS},
    .err = {.max_size = DEFAULT_LOG_SIZE, .backups = DEFAULT_LOG_BACKUPS},
    .access = {.mode = -1, .user = (id_t)-1, .group = (id_t)-1},
};

const struct spec_policy spec_default_policy = {
    .autostart = true,
    .await_ready = true,
    .start_timeout = 90 * SECOND,
    .success_codes = {1},
    .restart_delay_min = 100 * MILLISECOND,
    .restart_delay_max = 30 * SECOND,
    .restart_limit = SPEC_FOREVER,
    .restart_retries = SPEC_FOREVER,
    .stop_signal = SIGTERM,
    .grace = SPEC_DEFAULT_GRACE,
    .deadline = NEVER,
};

const struct spec_hooks spec_default_hooks = {0};

const struct spec_checks spec_default_checks = {
    .health_interval = 10 * SECOND,
    .health_timeout = 5 * SECOND,
    .health_failures = 3,
    .watchdog = NEVER,
};

const struct spec_triggers spec_default_triggers = {.every = NEVER};

const struct spec_links spec_default_links = {0};

const struct spec_daemon spec_default_daemon = {
    .stop_on = 1U << (SIGTERM - 1) | 1U << (SIGINT - 1) | 1U << (SIGQUIT - 1),
};

struct spec *spec_new(void)
{
    struct spec *spec = malloc(sizeof *spec);
    if (spec)
        *spec = (struct spec){.references = 1, .daemon = spec_default_daemon};
    return spec;
}

struct spec *spec_retain(struct spec *spec)
{
    spec->references++;
    return spec;
}

void spec_release(struct spec *spec)
{
    if (!spec || --spec->references > 0)
        return;
    arena_free(&spec->arena);
    free(spec);
}

size_t spec_words_count(spec_words words)
{
    size_t count = 0;
    while (words && words[count])
        count++;
    return count;
}

bool spec_words_equal(spec_words a, spec_words b)
{
    if (a == b || !a || !b)
        return a == b;
    while (*a && text_equal(*a, *b))
        a++, b++;
    return !*a && !*b;
}

static const char *word_with_pid(const char *word, const char *pid, struct arena *arena)
{
    struct buffer filled = {0};
    for (const char *mark; (mark = strstr(word, SPEC_PID_PLACEHOLDER));) {
        buffer_add(&filled, word, (size_t)(mark - word));
        buffer_add_text(&filled, pid);
        word = mark + strlen(SPEC_PID_PLACEHOLDER);
    }
    buffer_add_text(&filled, word);
    return arena_keep(arena, &filled);
}

spec_words spec_words_with_pid(spec_words words, const char *pid, struct arena *arena)
{
    size_t count = spec_words_count(words);
    const char **copy = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!strstr(words[i], SPEC_PID_PLACEHOLDER))
            continue;
        if (!copy && !(copy = arena_copy(arena, words, (count + 1) * sizeof *words)))
            return NULL;
        if (!(copy[i] = word_with_pid(words[i], pid, arena)))
            return NULL;
    }
    return copy ? copy : words;
}

static int compare_path_to_node(const void *path, const void *node)
{
    return strcmp(path, (*(struct spec_node *const *)node)->path);
}

const struct spec_node *spec_find(const struct spec *spec, const char *path)
{
    struct spec_node **found =
        bsearch(path, spec->by_path, spec->count, sizeof(struct spec_node *), compare_path_to_node);
    return found ? *found : NULL;
}

const char *spec_node_name(const struct spec_node *node)
{
    return text_last_name(node->path);
}

const char *spec_node_group(const struct spec_node *node)
{
    return node->parent && strcmp(node->parent->path, "/") != 0 ? node->parent->path : node->path;
}

const char *spec_kind_name(enum spec_kind kind)
{
    static const char *const names[] = {
        [SPEC_SCOPE] = "scope", [SPEC_SERVICE] = "service", [SPEC_JOB] = "job"};
    return names[kind];
}

/* These probes are wired into the process as it is spawned. The others only look at it. */
static bool shapes_the_process(const struct spec_probe *probe)
{
    return probe->kind == PROBE_NOTIFY || probe->kind == PROBE_FD;
}

static bool checks_need_restart(const struct spec_checks *a, const struct spec_checks *b)
{
    if (shapes_the_process(&a->ready) || shapes_the_process(&b->ready))
        if (a->ready.kind != b->ready.kind || a->ready.fd != b->ready.fd)
            return true;
    return a->watchdog != b->watchdog || !text_equal(a->pid_file, b->pid_file);
}

static bool same_sockets(const struct spec_triggers *a, const struct spec_triggers *b)
{
    struct spec_triggers changed = *a;
    changed.listen = b->listen;
    changed.listen_count = b->listen_count;
    return layout_equal(&layout_triggers, a, &changed);
}

bool spec_node_needs_restart(const struct spec_node *running, const struct spec_node *wanted)
{
    if (running->kind == SPEC_SCOPE)
        return false;
    return !spec_words_equal(running->argv, wanted->argv) ||
           running->instance != wanted->instance ||
           spec_node_recurs(running) != spec_node_recurs(wanted) ||
           !layout_equal(&layout_process, running->process, wanted->process) ||
           !layout_equal(&layout_log, running->log, wanted->log) ||
           checks_need_restart(running->checks, wanted->checks) ||
           !same_sockets(running->triggers, wanted->triggers);
}

static bool same_paths(struct spec_nodes a, struct spec_nodes b)
{
    if (a.count != b.count)
        return false;
    for (size_t i = 0; i < a.count; i++)
        if (strcmp(a.items[i]->path, b.items[i]->path) != 0)
            return false;
    return true;
}

bool spec_node_differs(const struct spec_node *a, const struct spec_node *b)
{
    return a->kind != b->kind || a->instance != b->instance ||
           !spec_words_equal(a->argv, b->argv) ||
           !layout_equal(&layout_process, a->process, b->process) ||
           !layout_equal(&layout_log, a->log, b->log) ||
           !layout_equal(&layout_policy, a->policy, b->policy) ||
           !layout_equal(&layout_hooks, a->hooks, b->hooks) ||
           !layout_equal(&layout_checks, a->checks, b->checks) ||
           !layout_equal(&layout_triggers, a->triggers, b->triggers) ||
           !same_paths(a->links->needs, b->links->needs);
}

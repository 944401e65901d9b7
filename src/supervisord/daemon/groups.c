/* The groups in use, and the tree that they make. Adding or removing one is a reload to a tree in
 * which all the others are as they were, whatever the file says by now. */
#include "supervisord/daemon/supervisor.h"

#include "spec/builder.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

static struct group *group_at(const struct list *link)
{
    return CONTAINER_OF(link, struct group, link);
}

static int compare_paths(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

struct process *groups_find_process(const struct supervisor *supervisor, const char *path)
{
    struct process **found = tfind(&path, &supervisor->by_path, compare_paths);
    return found ? *found : NULL;
}

struct group *groups_find(const struct supervisor *supervisor, const char *name)
{
    LIST_EACH (link, &supervisor->groups)
        if (strcmp(group_at(link)->config->name, name) == 0)
            return group_at(link);
    return NULL;
}

static bool starts_before(const struct group_config *a, const struct group_config *b)
{
    return a->priority != b->priority ? a->priority < b->priority : strcmp(a->name, b->name) < 0;
}

struct group *groups_insert(struct supervisor *supervisor, const struct group_config *config)
{
    struct group *group = calloc(1, sizeof *group + config->count * sizeof *group->processes);
    if (!group)
        return NULL;
    group->supervisor = supervisor;
    group->file = supervisord_file_retain(supervisor->last_file);
    group->config = config;
    struct list *next = &supervisor->groups;
    while (next->previous != &supervisor->groups &&
           starts_before(config, group_at(next->previous)->config))
        next = next->previous;
    list_append(next, &group->link);

    bool indexed = true;
    for (size_t i = 0; i < config->count; i++) {
        group->processes[i] = (struct process){.path = config->processes[i].path,
                                               .config = &config->processes[i],
                                               .group = group,
                                               .map.state = EVENT_TYPE_STOPPED};
        indexed &= tsearch(&group->processes[i], &supervisor->by_path, compare_paths) != NULL;
    }
    if (!indexed)
        groups_free(group);
    return indexed ? group : NULL;
}

void groups_free(struct group *group)
{
    struct supervisor *supervisor = group->supervisor;
    GROUP_EACH_PROCESS (process, group) {
        methods_answer_waiters(supervisor, process, RPC_ABNORMAL_TERMINATION);
        if (groups_find_process(supervisor, process->path) == process)
            tdelete(process, &supervisor->by_path, compare_paths);
        for (size_t i = 0; process->captures && i < COUNT_OF(process->config->streams); i++)
            buffer_free(&process->captures[i].text);
        free(process->captures);
        free(process->spawnerr);
        log_remove(process->syslog);
    }
    list_remove(&group->link);
    supervisord_file_release(group->file);
    free(group);
}

/* First in the tree, so that it answers until the last program has stopped. */
static void add_gateway(const struct supervisor *supervisor, struct spec_builder *builder)
{
    const char *argv[] = {supervisor->gateway.data, "-s", supervisor->socket, "--supervisord",
                          NULL};
    struct spec_policy policy = spec_default_policy;
    struct spec_checks checks = spec_default_checks;
    struct spec_log log = spec_default_log;
    policy.restart = RESTART_ALWAYS;
    policy.restart_delay_max = SECOND;
    checks.ready = (struct spec_probe){.kind = PROBE_NOTIFY, .text = "notify"};
    log.out.kind = log.err.kind = SINK_NONE;
    spec_builder_add(builder, &(struct spec_node){.path = GATEWAY_PATH,
                                                  .file = supervisor->request.path,
                                                  .kind = SPEC_SERVICE,
                                                  .argv = argv,
                                                  .policy = &policy,
                                                  .checks = &checks,
                                                  .log = &log});
}

/* With the habits of supervisord that scoped does not take from its files. */
static void add_process(const struct process *process, struct spec_builder *builder)
{
    struct spec_node node = *process_node(process);
    struct spec_process setup = *node.process;
    struct spec_policy policy = *node.policy;
    struct spec_log log = *node.log;
    setup.exits_if_unprepared = true;
    policy.never_stands_by = true;
    /* This gives each stream its own pipe, so that child_logs_filter can tell them apart. */
    log.events = process->config->redirect_stderr ? LOG_EVENTS_MERGED : LOG_EVENTS_BOTH;
    node.process = &setup;
    node.policy = &policy;
    node.log = &log;
    spec_builder_add(builder, &node);
}

struct spec *groups_compose(const struct supervisor *supervisor, struct error *error)
{
    struct spec_builder *builder = spec_builder_new();
    spec_builder_add(builder, supervisor->first_file->spec->nodes[0]);
    if (supervisor->gateway.length)
        add_gateway(supervisor, builder);
    LIST_EACH (link, &supervisor->groups) {
        struct group *group = group_at(link);
        const struct spec_node *top = spec_find(group->file->spec, group->config->path);
        if (group->stage == GROUP_REMOVING)
            continue;
        if (top->kind == SPEC_SCOPE)
            spec_builder_add(builder, top);
        GROUP_EACH_PROCESS (process, group)
            add_process(process, builder);
    }
    return spec_builder_finish(builder, error);
}

/* In what the spec does not hold. */
static bool configs_differ(const struct process_config *a, const struct process_config *b)
{
    for (size_t i = 0; i < COUNT_OF(a->streams); i++) {
        const struct stream_config *one = &a->streams[i], *other = &b->streams[i];
        if (one->maxbytes != other->maxbytes || one->backups != other->backups ||
            one->capture_maxbytes != other->capture_maxbytes || one->syslog != other->syslog)
            return true;
    }
    return strcmp(a->path, b->path) != 0 || !text_equal(a->command, b->command) ||
           a->priority != b->priority || a->killasgroup != b->killasgroup ||
           a->redirect_stderr != b->redirect_stderr;
}

bool groups_differs(const struct group *group, const struct group_config *config)
{
    const struct spec *spec = group->supervisor->last_file->spec;
    if (config->priority != group->config->priority || config->count != group->config->count)
        return true;
    for (size_t i = 0; i < config->count; i++) {
        const struct process *process = &group->processes[i];
        if (configs_differ(process->config, &config->processes[i]) ||
            spec_node_differs(process_node(process), spec_find(spec, process->path)))
            return true;
    }
    return false;
}

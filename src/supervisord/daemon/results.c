#include "supervisord/daemon/supervisor.h"

#include "base/ids.h"
#include "protocol/json_writer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void write_if_set(struct buffer *out, const char *key, const char *text)
{
    if (text)
        json_writer_text(out, key, text);
}

static void write_server(struct buffer *out, const struct server_config *server)
{
    struct buffer address = {0};
    if (server->path)
        buffer_printf(&address, "unix:%s", server->path);
    else
        buffer_printf(&address, "tcp:%s:%s", server->host, server->port);
    json_writer_object(out, NULL);
    json_writer_text(out, "listen", buffer_text(&address));
    if (server->path)
        json_writer_number(out, "mode", server->mode);
    if (server->user != (id_t)-1)
        json_writer_number(out, "uid", server->user);
    if (server->group != (id_t)-1)
        json_writer_number(out, "gid", server->group);
    write_if_set(out, "username", server->username);
    write_if_set(out, "password", server->password);
    json_writer_object_end(out);
    out->failed |= address.failed;
    buffer_free(&address);
}

void results_servers(const struct supervisor *supervisor, struct buffer *out)
{
    json_writer_list(out, "result");
    for (size_t i = 0; i < supervisor->globals->server_count; i++)
        write_server(out, &supervisor->globals->servers[i]);
    json_writer_list_end(out);
}

static void write_process(struct buffer *out, const struct process *process)
{
    static const enum rpc_state codes[EVENT_TYPE_COUNT] = {
        [EVENT_TYPE_STOPPED] = RPC_STOPPED,   [EVENT_TYPE_STARTING] = RPC_STARTING,
        [EVENT_TYPE_RUNNING] = RPC_RUNNING,   [EVENT_TYPE_BACKOFF] = RPC_BACKOFF,
        [EVENT_TYPE_STOPPING] = RPC_STOPPING, [EVENT_TYPE_EXITED] = RPC_EXITED,
        [EVENT_TYPE_FATAL] = RPC_FATAL,
    };
    json_writer_object(out, NULL);
    json_writer_text(out, "group", process->group->config->name);
    json_writer_text(out, "name", process->config->name);
    json_writer_text(out, "path", process->path);
    json_writer_number(out, "state", codes[process_state(process)]);
    json_writer_number(out, "pid", process_is_stopped(process) ? 0 : process->map.pid);
    json_writer_number(out, "start", process->start);
    json_writer_number(out, "stop", process->stop);
    json_writer_number(out, "exitstatus", process->exitstatus);
    write_if_set(out, "spawnerr", process->spawnerr);
    write_if_set(out, "stdout_logfile", process->config->streams[0].logfile);
    write_if_set(out, "stderr_logfile", process->config->streams[1].logfile);
    json_writer_object_end(out);
}

void results_table(const struct supervisor *supervisor, const char *only_group, struct buffer *out)
{
    const struct globals *globals = supervisor->globals;
    bool is_stopped_by_scopectl =
        supervisor->state == SUPERVISOR_RUNNING && core_is_shutting_down(supervisor->daemon->core);
    json_writer_object(out, "result");
    json_writer_number(out, "pid", getpid());
    json_writer_text(out, "identifier", globals->identifier);
    json_writer_number(out, "state",
                       is_stopped_by_scopectl ? SUPERVISOR_SHUTDOWN : supervisor->state);
    write_if_set(out, "logfile", *globals->logfile == '/' ? globals->logfile : NULL);
    json_writer_flag(out, "has_rpcinterface", globals->has_rpcinterface);
    json_writer_list(out, "processes");
    LIST_EACH (link, &supervisor->groups) {
        struct group *group = CONTAINER_OF(link, struct group, link);
        if (!only_group || strcmp(group->config->name, only_group) == 0)
            GROUP_EACH_PROCESS (process, group)
                write_process(out, process);
    }
    json_writer_list_end(out);
    json_writer_object_end(out);
}

static void write_groups_in_file(const struct supervisor *supervisor, struct buffer *out,
                                 bool changed)
{
    const struct supervisord_file *file = supervisor->last_file;
    json_writer_list(out, NULL);
    for (size_t i = 0; i < file->group_count; i++) {
        const struct group *group = groups_find(supervisor, file->groups[i].name);
        if (changed ? group && groups_differs(group, &file->groups[i]) : !group)
            json_writer_text(out, NULL, file->groups[i].name);
    }
    json_writer_list_end(out);
}

void results_changes(const struct supervisor *supervisor, struct buffer *out)
{
    json_writer_list(out, "result");
    json_writer_list(out, NULL);
    write_groups_in_file(supervisor, out, false);
    write_groups_in_file(supervisor, out, true);
    json_writer_list(out, NULL);
    LIST_EACH (link, &supervisor->groups) {
        const char *name = CONTAINER_OF(link, struct group, link)->config->name;
        if (!supervisord_file_find_group(supervisor->last_file, name))
            json_writer_text(out, NULL, name);
    }
    json_writer_list_end(out);
    json_writer_list_end(out);
    json_writer_list_end(out);
}

static void write_stream(struct buffer *out, const char *name, const struct stream_config *stream)
{
    char key[sizeof "stdout_capture_maxbytes"], *rest = stpcpy(stpcpy(key, name), "_");
    strcpy(rest, "capture_maxbytes");
    json_writer_number(out, key, stream->capture_maxbytes);
    strcpy(rest, "events_enabled");
    json_writer_flag(out, key, stream->events_enabled);
    strcpy(rest, "logfile");
    json_writer_text(out, key, stream->logfile ? stream->logfile : "none");
    strcpy(rest, "logfile_backups");
    json_writer_number(out, key, stream->backups);
    strcpy(rest, "logfile_maxbytes");
    json_writer_number(out, key, stream->maxbytes);
    strcpy(rest, "syslog");
    json_writer_flag(out, key, stream->syslog);
}

static void write_node(struct buffer *out, const struct spec_node *node)
{
    const char *user = node->process->user;
    uid_t uid;
    gid_t group;
    if (user && id_of_user(user, &uid, &group))
        json_writer_number(out, "uid", uid);
    else
        json_writer_text(out, "uid", "none");
    json_writer_flag(out, "autostart", node->policy->autostart);
    json_writer_text(out, "directory",
                     node->process->directory ? node->process->directory : "none");
    json_writer_number(out, "stopsignal", node->policy->stop_signal);
    json_writer_number(out, "stopwaitsecs", node->policy->grace / SECOND);
    json_writer_list(out, "exitcodes");
    for (int code = 0; code <= UINT8_MAX; code++)
        if (spec_is_success_code(node->policy, code))
            json_writer_number(out, NULL, code);
    json_writer_list_end(out);
}

struct listed {
    const struct group_config *group;
    const struct process_config *process;
};

static void write_config(const struct supervisor *supervisor, struct buffer *out,
                         struct listed listed)
{
    const struct process_config *config = listed.process;
    const struct group *in_use = groups_find(supervisor, listed.group->name);
    json_writer_object(out, NULL);
    json_writer_text(out, "name", config->name);
    json_writer_text(out, "group", listed.group->name);
    json_writer_flag(out, "inuse", in_use);
    json_writer_number(out, "group_prio", listed.group->priority);
    json_writer_number(out, "process_prio", config->priority);
    json_writer_text(out, "command", config->command);
    json_writer_number(out, "startsecs", config->startsecs);
    json_writer_number(out, "startretries", config->startretries);
    json_writer_flag(out, "killasgroup", config->killasgroup);
    json_writer_flag(out, "redirect_stderr", config->redirect_stderr);
    json_writer_text(out, "serverurl", config->serverurl ? config->serverurl : "none");
    write_node(out, spec_find(supervisor->last_file->spec, config->path));
    for (size_t i = 0; i < COUNT_OF(config->streams); i++) {
        struct stream_config stream = config->streams[i];
        /* supervisord gives an AUTO log its name when it adds the group. */
        if (stream.is_auto && stream.logfile && !(in_use && in_use->config == listed.group))
            stream.logfile = "auto";
        write_stream(out, i ? "stderr" : "stdout", &stream);
    }
    json_writer_object_end(out);
}

static int compare_listed(const void *left, const void *right)
{
    const struct listed *a = left, *b = right;
    int order = strcmp(a->process->name, b->process->name);
    return order ? order : COMPARE(a->group, b->group);
}

void results_config_info(const struct supervisor *supervisor, struct buffer *out)
{
    const struct supervisord_file *file = supervisor->last_file;
    struct buffer all = {0};
    for (const struct group_config *group = file->groups; group != file->groups + file->group_count;
         group++)
        for (size_t i = 0; i < group->count; i++)
            buffer_add(&all, &(struct listed){group, &group->processes[i]}, sizeof(struct listed));
    struct listed *listed = (void *)all.data;
    size_t count = all.length / sizeof *listed;
    if (count)
        qsort(listed, count, sizeof *listed, compare_listed);
    json_writer_list(out, "result");
    for (size_t i = 0; i < count; i++)
        write_config(supervisor, out, listed[i]);
    json_writer_list_end(out);
    out->failed |= all.failed;
    buffer_free(&all);
}

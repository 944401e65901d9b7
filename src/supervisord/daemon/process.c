/* One process in supervisord's terms: its state, its times, and its lines in the main log. */
#include "supervisord/daemon/supervisor.h"

#include "base/signals.h"
#include "core/status.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define SAY(process, ...) main_log_say((process)->group->supervisor, __VA_ARGS__)

struct member *process_member(const struct process *process)
{
    return core_find(process->group->supervisor->daemon->core, process->path);
}

const struct spec_node *process_node(const struct process *process)
{
    return spec_find(process->group->file->spec, process->path);
}

/* supervisord spawns everything before it answers a call, so nobody sees a process wait its turn.
 */
enum event_type process_state(const struct process *process)
{
    const struct member *member = process->start ? NULL : process_member(process);
    return member && status_is_wanted_up(member) ? EVENT_TYPE_STARTING : process->map.state;
}

bool process_is_stopped(const struct process *process)
{
    enum event_type state = process_state(process);
    return state == EVENT_TYPE_STOPPED || state == EVENT_TYPE_EXITED || state == EVENT_TYPE_FATAL;
}

static const char *search_path_of(const struct spec_node *node)
{
    for (spec_words each = node->process->env; each && *each; each++)
        if (text_after(*each, "PATH="))
            return text_after(*each, "PATH=");
    return getenv("PATH") ? getenv("PATH") : SPEC_DEFAULT_PATH;
}

/* As the child will see it, which is from its directory. */
static bool look_at(const struct spec_node *node, const char *path, struct stat *status)
{
    char whole[PATH_MAX];
    const char *directory = *path == '/' ? NULL : node->process->directory;
    int length = snprintf(whole, sizeof whole, "%s%s%s", directory ? directory : "",
                          directory ? "/" : "", path);
    return length < PATH_MAX && stat(whole, status) == 0;
}

static bool find_program(const struct spec_node *node, char path[PATH_MAX], struct stat *status)
{
    const char *program = node->argv[0];
    if (strchr(program, '/'))
        return snprintf(path, PATH_MAX, "%s", program) < PATH_MAX && look_at(node, path, status);
    for (const char *next = search_path_of(node), *end; next; next = *end ? end + 1 : NULL) {
        end = strchrnul(next, ':');
        if (snprintf(path, PATH_MAX, "%.*s%s%s", (int)(end - next), next, end > next ? "/" : "",
                     program) < PATH_MAX &&
            look_at(node, path, status))
            return true;
    }
    return false;
}

enum rpc_fault process_check_program(const struct process *process, struct error *error)
{
    const struct spec_node *node = process_node(process);
    char path[PATH_MAX];
    struct stat status;
    if (process->config->bad_command) {
        error_set(error, "%s", process->config->bad_command);
    } else if (!find_program(node, path, &status)) {
        error_set(error, "can't find command '%s'", node->argv[0]);
        return RPC_NO_FILE;
    } else if (S_ISDIR(status.st_mode)) {
        error_set(error, "command at '%s' is a directory", path);
    } else if (!(status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH))) {
        error_set(error, "command at '%s' is not executable", path);
    } else {
        return RPC_SUCCESS;
    }
    return RPC_NOT_EXECUTABLE;
}

static void set_spawnerr(struct process *process, const char *text)
{
    free(process->spawnerr);
    process->spawnerr = text ? strdup(text) : NULL;
}

static void note_spawn_error(struct process *process, const struct fault *fault)
{
    struct error cause;
    if (process_check_program(process, &cause) == RPC_SUCCESS)
        error_set(&cause, "%s", fault->message);
    set_spawnerr(process, cause.message);
    SAY(process, LOG_LEVEL_INFO, "spawnerr: %s", cause.message);
}

static void note_exit(struct process *process, const struct task *task, enum event_type state)
{
    int status = task->status, code = WIFEXITED(status) ? WEXITSTATUS(status) : -1;
    bool expected = state != EVENT_TYPE_BACKOFF && code >= 0 &&
                    spec_is_success_code(task->member->spec->policy, code);
    enum log_level level = expected ? LOG_LEVEL_INFO : LOG_LEVEL_WARN;
    struct error how, cause;
    if (code >= 0)
        error_set(&how, "exit status %d", code);
    else
        error_set(&how, "terminated by %s%s", signal_name(WTERMSIG(status)).text,
                  WCOREDUMP(status) ? " (core dumped)" : "");
    process->stop = time(NULL);
    process->exitstatus = state == EVENT_TYPE_BACKOFF ? 0 : code;
    if (state == EVENT_TYPE_STOPPED) {
        SAY(process, level, "stopped: %s (%s)", process->config->name, how.message);
        return;
    }
    SAY(process, level, "exited: %s (%s; %sexpected)", process->config->name, how.message,
        expected ? "" : "not ");
    error_set(&cause, "Bad exit code %d", code);
    if (state == EVENT_TYPE_BACKOFF)
        set_spawnerr(process, "Exited too quickly (process log may have details)");
    else if (!expected)
        set_spawnerr(process, cause.message);
}

static void note_start(struct process *process, const struct event *event)
{
    process->start = time(NULL);
    process->exitstatus = 0;
    set_spawnerr(process, NULL);
    if (event->kind != EVENT_SPAWNED)
        return;
    SAY(process, LOG_LEVEL_INFO, "spawned: '%s' with pid %d", process->config->name, event->pid);
    methods_note_spawn(process);
}

struct transition {
    struct process *process;
    const struct event *event;
};

static void enter(void *context, enum event_type state, const struct buffer *payload UNUSED)
{
    struct process *process = ((struct transition *)context)->process;
    const struct event *event = ((struct transition *)context)->event;
    struct supervisor *supervisor = process->group->supervisor;
    const char *name = process->config->name;
    if (state == EVENT_TYPE_STARTING) {
        note_start(process, event);
        return;
    }
    if (event->kind == EVENT_EXITED)
        note_exit(process, event->task, state);
    else if (state == EVENT_TYPE_BACKOFF)
        note_spawn_error(process, event->fault);
    else if (state == EVENT_TYPE_RUNNING)
        SAY(process, LOG_LEVEL_INFO,
            "success: %s entered RUNNING state, process has stayed up for > than %" PRId64
            " seconds (startsecs)",
            name, process->config->startsecs);
    else if (state == EVENT_TYPE_FATAL)
        SAY(process, LOG_LEVEL_INFO,
            "gave up: %s entered FATAL state, too many start retries too quickly", name);
    else if (state == EVENT_TYPE_STOPPING && supervisor->state == SUPERVISOR_RUNNING)
        SAY(process, LOG_LEVEL_INFO, "waiting for %s to stop", name);

    enum rpc_fault fault = state == EVENT_TYPE_BACKOFF ? RPC_SPAWN_ERROR : RPC_ABNORMAL_TERMINATION;
    methods_answer_waiters(supervisor, process, state == EVENT_TYPE_RUNNING ? RPC_SUCCESS : fault);
}

static void tell_signal(const struct process *process, const struct event *event)
{
    const char *name = process->config->name;
    struct signal_text signal = signal_name(event->signal);
    pid_t pid = process->map.pid;
    if (status_task_has_leftovers(event->task))
        SAY(process, LOG_LEVEL_WARN, "sent %s to what '%s' left behind", signal.text, name);
    else if (status_task_was_killed(event->task))
        SAY(process, LOG_LEVEL_WARN, "killing '%s' (%d) with SIGKILL", name, pid);
    else if (status_task_is_stopping(event->task))
        SAY(process, LOG_LEVEL_DEBUG, "killing %s (pid %d) with signal %s", name, pid, signal.text);
    else
        SAY(process, LOG_LEVEL_DEBUG, "sending %s (pid %d) sig %s", name, pid, signal.text);
}

/* The other faults have a line of supervisord's already. */
static void tell_fault(const struct process *process, const struct fault *fault)
{
    if (fault->code == FAULT_LEFT_PROCESSES)
        SAY(process, LOG_LEVEL_WARN,
            "'%s' has gone into the background, and is stopped there; give it its foreground flag",
            process->config->name);
    else if (fault->code != FAULT_EXITED && fault->code != FAULT_SPAWN_FAILED &&
             fault->code != FAULT_GRACE_EXCEEDED)
        SAY(process, LOG_LEVEL_ERROR, "%s: %s", process->config->name, fault->message);
}

void process_follow(struct process *process, const struct event *event)
{
    if (event->kind == EVENT_SIGNALLED)
        tell_signal(process, event);
    else if (event->kind == EVENT_FAULT)
        tell_fault(process, event->fault);
    process->map.member = event->member;
    state_map_follow(&process->map, event,
                     (struct state_map_report){enter, &(struct transition){process, event}});
}

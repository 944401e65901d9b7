/* The program `supervisord`: scoped's daemon behind supervisord's command line, log and states.
 *
 * A struct supervisor lasts from one reading of the file to a shutdown or restart. The functions
 * are grouped by the file that has them. */
#ifndef SUPERVISORD_DAEMON_SUPERVISOR_H
#define SUPERVISORD_DAEMON_SUPERVISOR_H

#include "base/socket_path.h"
#include "control/command.h"
#include "output/log.h"
#include "scoped/daemon.h"
#include "supervisord/config/file.h"
#include "supervisord/events/state_map.h"
#include "supervisord/rpc/faults.h"

/* No program can have this name. */
#define GATEWAY_PATH ":gateway"

/* What stands between the two marks of capture mode. */
struct capture {
    bool is_on;
    struct buffer text;
};

struct process {
    const char *path; /* first, for by_path */
    const struct process_config *config;
    struct group *group;
    struct state_map map;
    time_t start, stop; /* of the last run, or 0 */
    int exitstatus;
    char *spawnerr;
    struct capture *captures; /* one for each stream, from the first use */
    struct log *syslog;       /* the same */
};

/* A group that is in use. It keeps the file that it came from through later rereads. */
struct group {
    struct list link;
    struct supervisor *supervisor;
    struct supervisord_file *file;
    const struct group_config *config;
    enum { GROUP_ADDING, GROUP_ACTIVE, GROUP_REMOVING } stage;
    struct process processes[];
};

#define GROUP_EACH_PROCESS(process, group)             \
    for (struct process *process = (group)->processes; \
         process < (group)->processes + (group)->config->count; process++)

struct supervisor {
    struct front_end front_end;
    struct daemon *daemon; /* NULL until front_end.start */
    struct observer observer;
    enum supervisor_state state;

    struct file_request request;
    struct supervisord_file *first_file, *last_file;
    const struct globals *globals; /* of the first */
    struct list groups;            /* in start order */
    void *by_path;                 /* a tsearch tree of their processes */
    struct list waiters;           /* the calls that are not answered yet */

    struct log *log;
    struct log *console;       /* for relays_output, from the first use */
    struct buffer early_lines; /* for the log, until it is open */
    struct buffer filtered[2]; /* children's output on its way through the filters */
    ev_timer stop_report;

    char socket[SOCKET_PATH_SIZE]; /* the control socket, or "none" */
    struct buffer gateway;         /* its program; empty if the file has no server */
    char *pid_file;
    int *starter;          /* the pipe to the process that waits for our start, or -1 */
    bool is_up;            /* the servers listen, and the pid file is written */
    struct buffer failure; /* why it has not come up, as it will be printed */
};

/* supervisor.c */

/* Runs the daemon until all has stopped. Without `is_up` afterwards, see `failure`. */
void supervisor_run(struct supervisor *supervisor);
/* Stops every program, for a shutdown or a restart. */
void supervisor_leave(struct supervisor *supervisor, enum supervisor_state state);

/* startup.c: what is done to this process before the daemon runs. */

bool startup_raise_limits(struct supervisor *supervisor, struct error *error);
/* Fails if the same supervisord is running already. */
bool startup_find_socket_and_gateway(struct supervisor *supervisor, struct error *error);
/* Stops what a killed supervisord has left on its socket. Returns the exit status. */
int startup_recover(struct supervisor *supervisor);
/* Returns in a new process. The old one exits when `starter` is closed. */
bool startup_go_into_background(struct supervisor *supervisor, struct error *error);
/* Lets the old process exit: with this text and status 2, or with status 0 for NULL. */
void startup_release_starter(int *starter, const char *failure);

/* main_log.c */

bool main_log_open(struct supervisor *supervisor, struct error *error);
void main_log_say(struct supervisor *supervisor, enum log_level level, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* The lines of a config_report. */
void main_log_tell_findings(struct supervisor *supervisor, const char *findings);

/* groups.c */

/* Puts a group of the last file into the list. NULL without memory. */
struct group *groups_insert(struct supervisor *supervisor, const struct group_config *config);
void groups_free(struct group *group);
struct group *groups_find(const struct supervisor *supervisor, const char *name);
struct process *groups_find_process(const struct supervisor *supervisor, const char *path);
/* The tree of the gateway and of the groups that are not being removed. */
struct spec *groups_compose(const struct supervisor *supervisor, struct error *error);
/* Whether the last file says anything else of the group. */
bool groups_differs(const struct group *group, const struct group_config *config);

/* process.c */

/* One of the PROCESS_STATE event types. */
enum event_type process_state(const struct process *process);
bool process_is_stopped(const struct process *process);
/* NULL while its group is being added. */
struct member *process_member(const struct process *process);
const struct spec_node *process_node(const struct process *process);
/* Whether its command names a program that can be run. */
enum rpc_fault process_check_program(const struct process *process, struct error *error);
/* Keeps its state and times, and writes the log's lines. */
void process_follow(struct process *process, const struct event *event);

/* child_logs.c */

/* Removes the AUTO logs of earlier runs. */
void child_logs_clean_up(struct supervisor *supervisor);
void child_logs_create(const struct group *group);
/* Empties a log file. A device is left alone. */
enum rpc_fault child_logs_clear(const char *path, struct error *error);
/* Applies capture mode and strip_ansi, and copies to syslog and to the main log. */
void child_logs_filter(struct process *process, struct lines *lines);

/* methods.c: the control command through which the gateway asks. */

extern const struct command *const methods_commands[];
/* Answers the calls that wait for this process or group. */
void methods_answer_waiters(struct supervisor *supervisor, const void *subject,
                            enum rpc_fault fault);
/* The same for the starts that do not wait for RUNNING. */
void methods_note_spawn(const struct process *process);

/* results.c: each writes the "result" of the method of its name. */

void results_servers(const struct supervisor *supervisor, struct buffer *out);
/* With the processes of one group, or of all if `only_group` is NULL. */
void results_table(const struct supervisor *supervisor, const char *only_group, struct buffer *out);
void results_config_info(const struct supervisor *supervisor, struct buffer *out);
void results_changes(const struct supervisor *supervisor, struct buffer *out);

#endif

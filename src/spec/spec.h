/* The validated, immutable description of a tree. Inheritance and expansion are already applied,
 * and paths of files are absolute.
 *
 * A node's settings come in groups. A group is never NULL, and nodes with equal settings share
 * one, so that a thousand similar services cost little more than their commands. Every field
 * of a group has a row in keys.def. */
#ifndef SPEC_SPEC_H
#define SPEC_SPEC_H

#include "base/arena.h"
#include "base/duration.h"
#include "base/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <sys/resource.h>

#define SPEC_DEFAULT_GRACE (5 * SECOND)
#define SPEC_FOREVER UINT32_MAX  /* a count without limit */
#define SPEC_MOST_RESTARTS 10000 /* of a restart_limit, each of which the core remembers */

/* Where a program is looked for if its environment has no PATH. */
#define SPEC_DEFAULT_PATH "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

/* Stands for $SCOPED_PID in a stop_command or an exec probe, until spec_words_with_pid. */
#define SPEC_PID_PLACEHOLDER "\001SCOPED_PID\001"

/* That of the first `listen` socket, and the lowest for `ready = fd:N`. */
enum { SPEC_FIRST_PASSED_FD = 3 };

enum spec_kind { SPEC_SCOPE, SPEC_SERVICE, SPEC_JOB };
enum spec_role { ROLE_REQUIRED, ROLE_OPTIONAL, ROLE_LEADER, ROLE_WANTED };
enum spec_restart { RESTART_ON_FAILURE, RESTART_ALWAYS, RESTART_NEVER };
enum spec_order { ORDER_SEQUENTIAL, ORDER_PARALLEL };
enum spec_strategy { STRATEGY_ONE_FOR_ONE, STRATEGY_ONE_FOR_ALL, STRATEGY_REST_FOR_ONE };
enum spec_stop_target { STOP_TARGET_MAIN, STOP_TARGET_TREE };
enum spec_containment { CONTAINMENT_AUTO, CONTAINMENT_CGROUP, CONTAINMENT_TRACKING };

/* Ends with NULL. An absent list is NULL itself. */
typedef const char *const *spec_words;

struct spec_commands {
    size_t count;
    const spec_words *items; /* as declared */
};

struct spec_nodes {
    size_t count;
    const struct spec_node *const *items;
};

struct spec_rlimit {
    int resource;
    struct rlimit limit;
    bool is_floor; /* a higher limit that is inherited stays */
};

struct spec_directory {
    const char *path;
    int mode; /* -1: the default */
};

struct spec_directories {
    size_t count;
    const struct spec_directory *items;
};

/* On all the processes within the member together. */
struct spec_limits {
    uint64_t memory;      /* 0: none */
    uint32_t cpu_percent; /* of one processor; 0: none */
    uint32_t pids;        /* SPEC_FOREVER: none */
};

/* A `port` or `scratch` of one member. The variable is also in its `env`. */
struct spec_lease {
    const char *name;
    const char *value; /* the number or the path */
    bool is_auto;      /* the daemon chose it */
};

struct spec_leases {
    size_t count;
    const struct spec_lease *items;
};

/* Whose command the member is. A foreground command has the standard streams of that process. */
enum spec_foreground {
    FOREGROUND_NONE,
    FOREGROUND_DAEMON, /* `scoped -- COMMAND`; it also gets the daemon's terminal */
    FOREGROUND_CLIENT, /* `exec` and `with` */
};

/* The stdin of a main process that is not a foreground command. */
enum spec_input {
    INPUT_NONE,   /* /dev/null, unless tty, opens_stdin or keeps_stdin_open */
    INPUT_SOCKET, /* the first `listen` socket (FastCGI) */
    INPUT_EVENTS, /* an event listener, which answers on stdout */
};

/* How the member's processes are set up: the main one, its hooks and its probes. */
struct spec_process {
    const char *directory;    /* NULL: the daemon's */
    const char *user, *group; /* as written, or NULL */
    int umask;                /* -1: the daemon's */
    bool sets_nice;
    int nice;
    size_t rlimit_count;
    const struct spec_rlimit *rlimits;
    struct spec_limits limits;
    struct spec_directories directories; /* mkdir */
    spec_words env;                      /* NAME=value, each name once: what the file sets */
    struct spec_leases ports, scratch;
    enum spec_foreground foreground;
    enum spec_input input;
    bool captures_output;      /* the main process writes where spec_log says; hooks always do */
    spec_words events;         /* INPUT_EVENTS: the event types that it subscribes to */
    uint32_t event_buffer;     /* INPUT_EVENTS: how many events may queue */
    bool supervisor_variables; /* SUPERVISOR_* are set */
    bool tty;                  /* the main process has a terminal of its own */
    bool opens_stdin;          /* INPUT_NONE is a pipe that clients can write to */
    bool keeps_stdin_open;     /* INPUT_NONE is a pipe that never ends */
    bool keeps_daemon_home;    /* `user` does not set HOME, USER and LOGNAME */
    bool reopens_logs_on_usr2; /* the root: SIGUSR2 does what SIGUSR1 does */
    bool exits_if_unprepared;  /* a bad user, directory or script is exit status 127, not a fault */
    bool has_users_values;     /* a scope: its `user` could choose some of `env` */
};

enum spec_sink_kind { SINK_CONSOLE, SINK_INHERIT, SINK_NONE, SINK_SYSLOG, SINK_JOURNAL, SINK_FILE };

struct spec_sink {
    enum spec_sink_kind kind;
    const char *path;
    uint64_t max_size; /* 0: never rotated */
    uint32_t backups;
};

/* Which output event listeners get. Merged: both streams, as stdout. */
enum spec_log_events {
    LOG_EVENTS_NONE,
    LOG_EVENTS_STDOUT,
    LOG_EVENTS_STDERR,
    LOG_EVENTS_BOTH,
    LOG_EVENTS_MERGED,
};

/* Of a file that the daemon creates. Each number is -1 where nothing is asked. */
struct spec_access {
    int mode;
    id_t user, group;
};

struct spec_log {
    struct spec_sink out, err;
    const char *owner; /* as written */
    struct spec_access access;
    bool timestamps;
    bool drops; /* log_overflow = drop */
    enum spec_log_events events;
};

/* What only the core consults. A change here restarts nothing. */
struct spec_policy {
    bool autostart;
    bool keep_place;      /* autostart = no: a start by hand leaves it in its place in the file */
    bool await_ready;     /* false: the next member starts as soon as this one has been run */
    bool never_stands_by; /* autostart = no: a connection does not start it, despite `listen` */
    enum spec_role role;
    usec_t start_timeout;
    uint32_t start_retries;
    usec_t retry_delay; /* the Nth retry of a start waits N times this; 0: as a restart would */

    enum spec_restart restart;
    uint8_t success_codes[256 / 8];              /* a bit for each exit code */
    usec_t restart_delay_min, restart_delay_max; /* equal: a fixed delay */
    uint32_t restart_limit;                      /* restarts within restart_window */
    usec_t restart_window;
    uint32_t restart_retries; /* further tries when a restart ends before it is ready */

    bool overlap;            /* only where spec_can_overlap holds */
    uint64_t restart_memory; /* 0: none */

    int stop_signal;   /* 0: drain */
    int reload_signal; /* 0: none */
    enum spec_stop_target stop_target;
    usec_t grace;

    enum spec_order order;
    enum spec_strategy strategy;
    bool recover;
    usec_t deadline;
};

struct spec_hooks {
    spec_words stop_command, reload_command, on_error;
    struct spec_commands cleanup, on_dispose;
};

enum spec_probe_kind {
    PROBE_NONE, /* ready = started, or no health check */
    PROBE_DELAY,
    PROBE_NOTIFY,
    PROBE_FD,
    PROBE_LOG,
    PROBE_FILE,
    PROBE_TCP,
    PROBE_UNIX,
    PROBE_HTTP,
    PROBE_EXEC,
};

struct spec_probe {
    enum spec_probe_kind kind;
    const char *text;        /* the whole value, for messages */
    usec_t delay;            /* delay */
    int fd;                  /* fd */
    const char *host, *port; /* tcp, http; an IPv6 host has no brackets */
    const char *path;        /* file, unix, and the request target of http */
    const char *pattern;     /* log: a POSIX extended regular expression */
    spec_words argv;         /* exec */
};

/* How we learn that a service works. */
struct spec_checks {
    struct spec_probe ready, health; /* health is file, tcp, unix, http or exec */
    usec_t health_interval, health_timeout;
    uint32_t health_failures;
    usec_t watchdog; /* NEVER: none */
    const char *pid_file;
};

struct spec_address {
    const char *text;        /* "tcp:HOST:PORT" or "unix:/PATH"; equal texts are one socket */
    const char *host, *port; /* tcp */
    const char *path;        /* unix */
    int mode;                /* unix; -1: the default */
    const char *owner;       /* unix; "USER" or "USER:GROUP", or NULL */
};

/* What may start or restart the member from outside. */
struct spec_triggers {
    size_t listen_count; /* on a scope only if it is a pool that the first connection starts */
    const struct spec_address *listen;
    spec_words watch, watch_ignore; /* see watch_pattern.h */
    usec_t every;                   /* NEVER: none */
    const char *cron;               /* valid for cron_parse, or NULL */
};

struct spec_links {
    struct spec_nodes needs, needed_by;
    /* `needs`, lifted to siblings: this node starts after the first and before the second. */
    struct spec_nodes after, before;
};

struct spec_node {
    const char *path; /* "/" for the root, else like "app/web" */
    const char *file; /* where it was declared; for a command, the client that asked */
    uint32_t line;    /* 0: not from a file */
    enum spec_kind kind;
    uint32_t index;    /* in spec.nodes */
    uint32_t instance; /* SCOPED_INSTANCE, or 0 */
    /* Siblings of one tier start and stop together, but for their links. Neither number falls
     * along `children`, and `rank` rises with every tier and across every link. */
    uint32_t tier, rank;
    const struct spec_node *parent; /* NULL for nodes[0] */
    struct spec_nodes children;     /* in start order */
    spec_words argv;                /* NULL for a scope */

    const struct spec_process *process;
    const struct spec_log *log;
    const struct spec_policy *policy;
    const struct spec_hooks *hooks;
    const struct spec_checks *checks;
    const struct spec_triggers *triggers;
    const struct spec_links *links;
};

struct spec_daemon {
    const char *socket; /* NULL: the default */
    bool no_socket;
    const char *socket_group;
    const char *user; /* whom the daemon becomes, or NULL */
    const char *pid_file;
    enum spec_containment containment;
    uint64_t stop_on; /* bit N-1 for signal N */
};

/* All that keys can set. */
struct settings {
    char unstored; /* for a key that the resolver reads itself */
    spec_words argv;
    uint32_t instances;
    bool supervisor_env; /* stands for four settings of `process` */
    bool listen_stdin;
    int listen_mode; /* these two go into each unix address */
    const char *listen_owner;
    struct spec_process process;
    struct spec_log log;
    struct spec_policy policy;
    struct spec_hooks hooks;
    struct spec_checks checks;
    struct spec_triggers triggers;
    struct spec_daemon daemon;
};

/* A file or include pattern that was read, to notice when the disk differs from what runs. */
struct spec_source {
    const char *path;
    bool is_pattern;
    bool has_variables; /* it is an env_file */
    uint64_t digest;    /* of the contents, or of the names that matched */

    /* Only a spec that has a pool keeps the rest, for `scale` to resolve it again. */
    const char *text;
    spec_words matches;
    uint64_t device, inode;
    uint32_t writer_kind, writer_id; /* as in struct write_access */
    bool has_other_writers;
};

/* A pool whose size `scale` has set, or that is empty. */
struct spec_scale {
    const char *path;
    uint32_t declared, size; /* the size holds while the file says `instances = declared` */
};

struct spec {
    struct arena arena; /* holds everything but this struct */
    unsigned references;
    size_t reserved_port_count;
    uint16_t *reserved_ports; /* its `auto` ones: see base/port.h */

    size_t count;
    struct spec_node **nodes;   /* in start order, each scope before its members */
    struct spec_node **by_path; /* sorted by strcmp */
    struct spec_daemon daemon;
    spec_words environment; /* what children inherit; NULL: the daemon's environment */
    size_t source_count;
    const struct spec_source *sources;
    size_t scale_count;
    const struct spec_scale *scales;
};

extern const struct settings spec_defaults;
extern const struct spec_links spec_default_links;
#define spec_default_process (spec_defaults.process)
#define spec_default_log (spec_defaults.log)
#define spec_default_policy (spec_defaults.policy)
#define spec_default_hooks (spec_defaults.hooks)
#define spec_default_checks (spec_defaults.checks)
#define spec_default_triggers (spec_defaults.triggers)
#define spec_default_daemon (spec_defaults.daemon)

/* An empty spec with one reference, or NULL. spec/builder.h fills it. */
struct spec *spec_new(void);
struct spec *spec_retain(struct spec *spec);
void spec_release(struct spec *spec);
/* Keeps other daemons off its `auto` ports for as long as it lives, as far as that can be done. */
void spec_reserve_ports(struct spec *spec);
unsigned spec_lease_port(const struct spec_lease *lease);

size_t spec_words_count(spec_words words);
/* `words` with each SPEC_PID_PLACEHOLDER replaced by `pid`. Only words that have one need the
 * arena; NULL if it fails. */
spec_words spec_words_with_pid(spec_words words, const char *pid, struct arena *arena);

const struct spec_node *spec_find(const struct spec *spec, const char *path);
const struct spec_scale *spec_find_scale(const struct spec *spec, const char *path);
/* Whether `node`, of `spec`, comes from a section with `instances`. */
bool spec_is_pool(const struct spec *spec, const struct spec_node *node);
const char *spec_node_name(const struct spec_node *node);
const char *spec_kind_name(enum spec_kind kind);

/* compare.c: what differs between two nodes. */

/* Whether a member that runs as `running` must restart to become `wanted`, a node of the same
 * path and kind. Never true of a scope: its settings reach its members by inheritance. */
bool spec_node_needs_restart(const struct spec_node *running, const struct spec_node *wanted);
/* Names the keys that make that true. */
void spec_node_each_restart_key(const struct spec_node *running, const struct spec_node *wanted,
                                void (*each)(void *context, const char *key), void *context);
/* Whether they differ in anything but their origin and their children. */
bool spec_node_differs(const struct spec_node *a, const struct spec_node *b);

static inline void spec_set_foreground(struct spec_process *process, enum spec_foreground whose)
{
    process->foreground = whose;
    process->captures_output = whose == FOREGROUND_NONE;
}

/* `tty` and `stdin` give way where the standard streams have another use. */
static inline bool spec_is_attachable(const struct spec_node *node)
{
    const struct spec_process *process = node->process;
    return node->argv && (process->tty || process->opens_stdin) &&
           process->foreground == FOREGROUND_NONE && process->input == INPUT_NONE;
}

static inline bool spec_words_equal(spec_words a, spec_words b)
{
    if (a == b || !a || !b)
        return a == b;
    while (*a && text_equal(*a, *b))
        a++, b++;
    return !*a && !*b;
}

/* The first of its limits, or NULL. */
static inline const char *spec_node_limit_key(const struct spec_node *node)
{
    const struct spec_limits *limits = &node->process->limits;
    if (limits->memory)
        return "memory_max";
    if (limits->cpu_percent)
        return "cpu_max";
    return limits->pids != SPEC_FOREVER ? "pids_max" : NULL;
}

static inline bool spec_node_has_limits(const struct spec_node *node)
{
    return spec_node_limit_key(node) != NULL;
}

static inline bool spec_node_recurs(const struct spec_node *node)
{
    return node->triggers->every != NEVER || node->triggers->cron;
}

/* Its sockets listen while it is down, and the first connection starts it. */
static inline bool spec_node_stands_by(const struct spec_node *node)
{
    return node->triggers->listen_count && !node->policy->autostart &&
           !node->policy->never_stands_by;
}

/* Two runs cannot share a pid file, the caller's streams or a listener's events. */
static inline bool spec_can_overlap(const struct spec_process *process,
                                    const struct spec_checks *checks)
{
    return !checks->pid_file && process->input != INPUT_EVENTS &&
           process->foreground == FOREGROUND_NONE;
}

static inline bool spec_node_reloads_itself(const struct spec_node *node)
{
    return node->policy->reload_signal || node->hooks->reload_command;
}

static inline bool spec_is_success_code(const struct spec_policy *policy, int code)
{
    return policy->success_codes[code / 8] >> (code % 8) & 1;
}

#endif

#include "config/keys.h"

#include "base/suggest.h"
#include "config/load.h"
#include "config/value.h"

#include <string.h>

#define AT(field) offsetof(struct settings, field), sizeof((struct settings *)0)->field
#define NOWHERE 0, 0 /* the resolver takes these entries itself */
#define WORDS(...)                 \
    .words = (const char *const[]) \
    {                              \
        __VA_ARGS__, NULL          \
    }

enum {
    SCOPES = IN_ROOT | IN_SCOPE,
    PROGRAMS = IN_SERVICE | IN_JOB,
    MEMBERS = IN_SCOPE | PROGRAMS,
    NOT_JOBS = SCOPES | IN_SERVICE,
    ALL = SCOPES | PROGRAMS,
    OWN = 0,
    MOST_COUNTED = 1000000,
    MOST_BACKUPS = 10000,
};

/* clang-format off */
const struct key keys[KEY_COUNT] = {
    [KEY_COMMAND] = {"command", &value_command, AT(argv), PROGRAMS, .flags = OWN},
    [KEY_DIRECTORY] = {"directory", &value_directory, AT(process.directory), ALL,
        .flags = KEY_INHERITED},
    [KEY_USER] = {"user", &value_user, AT(process.user), ALL, .flags = KEY_INHERITED},
    [KEY_GROUP] = {"group", &value_group, AT(process.group), ALL, .flags = KEY_INHERITED},
    [KEY_UMASK] = {"umask", &value_mode, AT(process.umask), ALL, .flags = KEY_INHERITED},
    [KEY_NICE] = {"nice", &value_nice, AT(process), ALL, .flags = KEY_INHERITED},
    [KEY_RLIMIT] = {"rlimit", &value_rlimits, AT(process), ALL,
        .flags = KEY_INHERITED | KEY_REPEATS},
    [KEY_ENV] = {"env", &value_env, AT(process.env), ALL, .flags = KEY_INHERITED | KEY_REPEATS},
    [KEY_ENV_FILE] = {"env_file", &value_reference, NOWHERE, ALL,
        .flags = KEY_INHERITED | KEY_REPEATS},
    [KEY_SUPERVISOR_ENV] = {"supervisor_env", &value_boolean, AT(supervisor_env), ALL,
        .flags = KEY_INHERITED},

    [KEY_INSTANCES] = {"instances", &value_instances, AT(instances), PROGRAMS, .flags = KEY_OF_POOL,
        .least = 1, .most = LIMIT_MEMBERS},
    [KEY_AUTOSTART] = {"autostart", &value_boolean, AT(policy.autostart), MEMBERS,
        .flags = KEY_OF_POOL},
    [KEY_KEEP_PLACE] = {"keep_place", &value_boolean, AT(policy.keep_place), MEMBERS,
        .flags = KEY_OF_POOL},
    [KEY_NEEDS] = {"needs", &value_reference, NOWHERE, MEMBERS, .flags = KEY_OF_POOL | KEY_REPEATS},
    [KEY_ROLE] = {"role", &value_keyword, AT(policy.role), MEMBERS, .flags = KEY_OF_POOL,
        WORDS([ROLE_REQUIRED] = "required", [ROLE_OPTIONAL] = "optional",
              [ROLE_LEADER] = "leader")},

    [KEY_READY] = {"ready", &value_ready, AT(checks.ready), IN_SERVICE, .flags = KEY_KNOWS_PID},
    [KEY_AWAIT_READY] = {"await_ready", &value_boolean, AT(policy.await_ready), MEMBERS,
        .flags = OWN},
    [KEY_START_TIMEOUT] = {"start_timeout", &value_duration, AT(policy.start_timeout), ALL,
        .flags = KEY_INHERITED, .least = MILLISECOND, .unbounded = "none"},
    [KEY_START_RETRIES] = {"start_retries", &value_count, AT(policy.start_retries), ALL,
        .flags = KEY_INHERITED, .most = MOST_COUNTED, .unbounded = "forever"},
    [KEY_RETRY_DELAY] = {"retry_delay", &value_duration, AT(policy.retry_delay), ALL,
        .flags = KEY_INHERITED},
    [KEY_HEALTH] = {"health", &value_health, AT(checks.health), IN_SERVICE, .flags = KEY_KNOWS_PID},
    [KEY_HEALTH_INTERVAL] = {"health_interval", &value_duration,
        AT(checks.health_interval), NOT_JOBS, .flags = KEY_INHERITED, .least = MILLISECOND},
    [KEY_HEALTH_TIMEOUT] = {"health_timeout", &value_duration, AT(checks.health_timeout), NOT_JOBS,
        .flags = KEY_INHERITED, .least = MILLISECOND},
    [KEY_HEALTH_FAILURES] = {"health_failures", &value_count, AT(checks.health_failures), NOT_JOBS,
        .flags = KEY_INHERITED, .least = 1, .most = MOST_COUNTED},
    [KEY_WATCHDOG] = {"watchdog", &value_duration, AT(checks.watchdog), IN_SERVICE, .flags = OWN,
        .least = MILLISECOND, .unbounded = "none"},
    [KEY_PID_FILE] = {"pid_file", &value_path, AT(checks.pid_file), IN_SERVICE, .flags = OWN},

    [KEY_RESTART] = {"restart", &value_keyword, AT(policy.restart), ALL, .flags = KEY_INHERITED,
        WORDS([RESTART_ON_FAILURE] = "on-failure", [RESTART_ALWAYS] = "always",
              [RESTART_NEVER] = "never")},
    [KEY_SUCCESS_CODES] = {"success_codes", &value_codes, AT(policy.success_codes), ALL,
        .flags = KEY_INHERITED},
    [KEY_RESTART_DELAY] = {"restart_delay", &value_delay, AT(policy), ALL, .flags = KEY_INHERITED},
    [KEY_RESTART_LIMIT] = {"restart_limit", &value_rate, AT(policy), ALL, .flags = KEY_INHERITED},
    [KEY_RESTART_RETRIES] = {"restart_retries", &value_count, AT(policy.restart_retries), NOT_JOBS,
        .flags = KEY_INHERITED, .most = MOST_COUNTED, .unbounded = "forever"},

    [KEY_STOP_SIGNAL] = {"stop_signal", &value_signal, AT(policy.stop_signal), ALL,
        .flags = KEY_INHERITED},
    [KEY_STOP_TARGET] = {"stop_target", &value_keyword, AT(policy.stop_target), ALL,
        .flags = KEY_INHERITED, WORDS([STOP_TARGET_MAIN] = "main", [STOP_TARGET_TREE] = "tree")},
    [KEY_GRACE] = {"grace", &value_duration, AT(policy.grace), ALL, .flags = KEY_INHERITED},
    [KEY_STOP_COMMAND] = {"stop_command", &value_command, AT(hooks.stop_command), PROGRAMS,
        .flags = KEY_KNOWS_PID},
    [KEY_CLEANUP] = {"cleanup", &value_commands, AT(hooks.cleanup), ALL, .flags = KEY_REPEATS},

    [KEY_LOG] = {"log", &value_sink, AT(log.out), ALL, .flags = KEY_INHERITED},
    [KEY_LOG_STDERR] = {"log_stderr", &value_sink, AT(log.err), ALL, .flags = KEY_INHERITED},
    [KEY_LOG_MAX_SIZE] = {"log_max_size", &value_size, AT(log.out.max_size), ALL,
        .flags = KEY_INHERITED},
    [KEY_LOG_BACKUPS] = {"log_backups", &value_count, AT(log.out.backups), ALL,
        .flags = KEY_INHERITED, .most = MOST_BACKUPS},
    [KEY_LOG_STDERR_MAX_SIZE] = {"log_stderr_max_size", &value_size, AT(log.err.max_size), ALL,
        .flags = KEY_INHERITED},
    [KEY_LOG_STDERR_BACKUPS] = {"log_stderr_backups", &value_count, AT(log.err.backups), ALL,
        .flags = KEY_INHERITED, .most = MOST_BACKUPS},
    [KEY_LOG_MODE] = {"log_mode", &value_mode, AT(log.access.mode), ALL, .flags = KEY_INHERITED},
    [KEY_LOG_OWNER] = {"log_owner", &value_log_owner, AT(log), ALL, .flags = KEY_INHERITED},
    [KEY_LOG_TIMESTAMPS] = {"log_timestamps", &value_boolean, AT(log.timestamps), ALL,
        .flags = KEY_INHERITED},
    [KEY_LOG_OVERFLOW] = {"log_overflow", &value_keyword, AT(log.drops), ALL,
        .flags = KEY_INHERITED, WORDS([false] = "block", [true] = "drop")},
    [KEY_LOG_EVENTS] = {"log_events", &value_keyword, AT(log.events), ALL, .flags = KEY_INHERITED,
        WORDS([LOG_EVENTS_NONE] = "none", [LOG_EVENTS_STDOUT] = "stdout",
              [LOG_EVENTS_STDERR] = "stderr", [LOG_EVENTS_BOTH] = "both",
              [LOG_EVENTS_MERGED] = "merged")},
    [KEY_EVENTS] = {"events", &value_events, AT(process.events), IN_SCOPE | IN_SERVICE,
        .flags = KEY_INHERITED},
    [KEY_EVENT_BUFFER] = {"event_buffer", &value_count, AT(process.event_buffer), NOT_JOBS,
        .flags = KEY_INHERITED, .least = 1, .most = MOST_COUNTED},

    [KEY_LISTEN] = {"listen", &value_addresses, AT(triggers), IN_SERVICE, .flags = KEY_REPEATS},
    [KEY_LISTEN_STDIN] = {"listen_stdin", &value_boolean, AT(listen_stdin), IN_SERVICE,
        .flags = OWN},
    [KEY_LISTEN_MODE] = {"listen_mode", &value_mode, AT(listen_mode), NOT_JOBS,
        .flags = KEY_INHERITED},
    [KEY_LISTEN_OWNER] = {"listen_owner", &value_owner, AT(listen_owner), NOT_JOBS,
        .flags = KEY_INHERITED},
    [KEY_WATCH] = {"watch", &value_paths, AT(triggers.watch), PROGRAMS, .flags = KEY_REPEATS},
    [KEY_EVERY] = {"every", &value_duration, AT(triggers.every), IN_JOB, .flags = OWN,
        .least = MILLISECOND, .unbounded = "none"},
    [KEY_CRON] = {"cron", &value_cron, AT(triggers.cron), IN_JOB, .flags = OWN},

    [KEY_ORDER] = {"order", &value_keyword, AT(policy.order), SCOPES, .flags = KEY_OF_POOL,
        WORDS([ORDER_SEQUENTIAL] = "sequential", [ORDER_PARALLEL] = "parallel")},
    [KEY_STRATEGY] = {"strategy", &value_keyword, AT(policy.strategy), SCOPES,
        .flags = KEY_OF_POOL,
        WORDS([STRATEGY_ONE_FOR_ONE] = "one-for-one", [STRATEGY_ONE_FOR_ALL] = "one-for-all",
              [STRATEGY_REST_FOR_ONE] = "rest-for-one")},
    [KEY_RECOVER] = {"recover", &value_boolean, AT(policy.recover), SCOPES, .flags = KEY_OF_POOL},
    [KEY_DEADLINE] = {"deadline", &value_duration, AT(policy.deadline), SCOPES,
        .flags = KEY_OF_POOL, .unbounded = "none"},
    [KEY_ON_DISPOSE] = {"on_dispose", &value_commands, AT(hooks.on_dispose), SCOPES,
        .flags = KEY_OF_POOL | KEY_REPEATS},
    [KEY_ON_ERROR] = {"on_error", &value_command, AT(hooks.on_error), SCOPES, .flags = KEY_OF_POOL},

    [KEY_SOCKET] = {"socket", &value_socket, AT(daemon), IN_ROOT, .flags = OWN},
    [KEY_SOCKET_GROUP] = {"socket_group", &value_group, AT(daemon.socket_group), IN_ROOT,
        .flags = OWN},
    [KEY_INCLUDE] = {"include", &value_reference, NOWHERE, IN_ROOT, .flags = KEY_REPEATS},
    [KEY_DAEMON_PID_FILE] = {"pid_file", &value_path, AT(daemon.pid_file), IN_ROOT, .flags = OWN},
    [KEY_DAEMON_USER] = {"daemon_user", &value_user, AT(daemon.user), IN_ROOT, .flags = OWN},
    [KEY_CONTAINMENT] = {"containment", &value_keyword, AT(daemon.containment), IN_ROOT,
        .flags = OWN,
        WORDS([CONTAINMENT_AUTO] = "auto", [CONTAINMENT_CGROUP] = "cgroup",
              [CONTAINMENT_TRACKING] = "tracking")},
    [KEY_STOP_ON] = {"stop_on", &value_signals, AT(daemon.stop_on), IN_ROOT, .flags = OWN},
};
/* clang-format on */

/* What other supervisors call them. These are suggested, never accepted. */
static const struct {
    const char *name;
    enum key_id key;
} foreign_names[] = {
    {"cmd", KEY_COMMAND},         {"exec", KEY_COMMAND},
    {"execstart", KEY_COMMAND},   {"cwd", KEY_DIRECTORY},
    {"workdir", KEY_DIRECTORY},   {"workingdirectory", KEY_DIRECTORY},
    {"environment", KEY_ENV},     {"numprocs", KEY_INSTANCES},
    {"replicas", KEY_INSTANCES},  {"after", KEY_NEEDS},
    {"depends_on", KEY_NEEDS},    {"requires", KEY_NEEDS},
    {"autorestart", KEY_RESTART}, {"exitcodes", KEY_SUCCESS_CODES},
    {"stopwaitsecs", KEY_GRACE},  {"stop_timeout", KEY_GRACE},
    {"stdout_logfile", KEY_LOG},  {"stderr_logfile", KEY_LOG_STDERR},
};

unsigned key_place(enum spec_kind kind, bool is_root)
{
    static const unsigned places[] = {
        [SPEC_SCOPE] = IN_SCOPE, [SPEC_SERVICE] = IN_SERVICE, [SPEC_JOB] = IN_JOB};
    return is_root ? IN_ROOT : places[kind];
}

const struct key *key_find(const char *name, unsigned place)
{
    const struct key *found = NULL;
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if ((*name | ' ') == *key->name && value_is_word(name, key->name)) {
            if (key->places & place)
                return key;
            found = found ? found : key;
        }
    return found;
}

const struct key *key_suggest(const char *name, unsigned place)
{
    for (size_t i = 0; i < COUNT_OF(foreign_names); i++)
        if (value_is_word(name, foreign_names[i].name) && keys[foreign_names[i].key].places & place)
            return &keys[foreign_names[i].key];
    struct suggestion suggestion = {.typed = name};
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (key->places & place)
            suggestion_consider(&suggestion, key->name);
    return suggestion.best ? key_find(suggestion.best, place) : NULL;
}

struct settings settings_default(void)
{
    return (struct settings){.listen_mode = -1,
                             .process = spec_default_process,
                             .log = spec_default_log,
                             .policy = spec_default_policy,
                             .hooks = spec_default_hooks,
                             .checks = spec_default_checks,
                             .triggers = spec_default_triggers,
                             .daemon = spec_default_daemon};
}

struct settings settings_of_node(const struct spec_node *node)
{
    struct spec_address local = {.mode = -1};
    for (size_t i = 0; i < node->triggers->listen_count; i++)
        if (node->triggers->listen[i].path)
            local = node->triggers->listen[i];
    return (struct settings){.argv = node->argv,
                             .listen_stdin = node->process->input == INPUT_SOCKET,
                             .supervisor_env = node->process->supervisor_variables,
                             .listen_mode = local.mode,
                             .listen_owner = local.owner,
                             .process = *node->process,
                             .log = *node->log,
                             .policy = *node->policy,
                             .hooks = *node->hooks,
                             .checks = *node->checks,
                             .triggers = *node->triggers,
                             .daemon = spec_default_daemon};
}

void settings_keep_inherited(struct settings *settings)
{
    const struct settings defaults = settings_default();
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++)
        if (!(key->flags & KEY_INHERITED))
            memcpy((char *)settings + key->offset, (const char *)&defaults + key->offset,
                   key->size);
}

/* The one table of keys. Reading, inheritance, suggestions and --dump all follow it. */
#ifndef CONFIG_KEYS_H
#define CONFIG_KEYS_H

#include "spec/spec.h"

enum key_id {
    KEY_COMMAND,
    KEY_DIRECTORY,
    KEY_USER,
    KEY_GROUP,
    KEY_UMASK,
    KEY_NICE,
    KEY_RLIMIT,
    KEY_ENV,
    KEY_ENV_FILE,
    KEY_SUPERVISOR_ENV,
    KEY_INSTANCES,
    KEY_AUTOSTART,
    KEY_KEEP_PLACE,
    KEY_NEEDS,
    KEY_ROLE,
    KEY_READY,
    KEY_AWAIT_READY,
    KEY_START_TIMEOUT,
    KEY_START_RETRIES,
    KEY_RETRY_DELAY,
    KEY_HEALTH,
    KEY_HEALTH_INTERVAL,
    KEY_HEALTH_TIMEOUT,
    KEY_HEALTH_FAILURES,
    KEY_WATCHDOG,
    KEY_PID_FILE,
    KEY_RESTART,
    KEY_SUCCESS_CODES,
    KEY_RESTART_DELAY,
    KEY_RESTART_LIMIT,
    KEY_RESTART_RETRIES,
    KEY_STOP_SIGNAL,
    KEY_STOP_TARGET,
    KEY_GRACE,
    KEY_STOP_COMMAND,
    KEY_CLEANUP,
    KEY_LOG,
    KEY_LOG_STDERR,
    KEY_LOG_MAX_SIZE,
    KEY_LOG_BACKUPS,
    KEY_LOG_STDERR_MAX_SIZE,
    KEY_LOG_STDERR_BACKUPS,
    KEY_LOG_MODE,
    KEY_LOG_OWNER,
    KEY_LOG_TIMESTAMPS,
    KEY_LOG_OVERFLOW,
    KEY_LOG_EVENTS,
    KEY_EVENTS,
    KEY_EVENT_BUFFER,
    KEY_LISTEN,
    KEY_LISTEN_STDIN,
    KEY_LISTEN_MODE,
    KEY_LISTEN_OWNER,
    KEY_WATCH,
    KEY_EVERY,
    KEY_CRON,
    KEY_ORDER,
    KEY_STRATEGY,
    KEY_RECOVER,
    KEY_DEADLINE,
    KEY_ON_DISPOSE,
    KEY_ON_ERROR,
    KEY_SOCKET,
    KEY_SOCKET_GROUP,
    KEY_INCLUDE,
    KEY_DAEMON_PID_FILE,
    KEY_DAEMON_USER,
    KEY_CONTAINMENT,
    KEY_STOP_ON,
    KEY_COUNT,
};

/* The sections that a key may stand in. */
enum {
    IN_ROOT = 1,
    IN_SCOPE = 2,
    IN_SERVICE = 4,
    IN_JOB = 8,
};

enum {
    KEY_INHERITED = 1,
    KEY_REPEATS = 2,
    KEY_OF_POOL = 4,   /* with `instances`, it is the scope's rather than each instance's */
    KEY_KNOWS_PID = 8, /* $SCOPED_PID may be used */
};

/* All that keys can set. */
struct settings {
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

struct key {
    const char *name;
    const struct value_type *type;
    uint16_t offset, size; /* of its field in struct settings */
    uint8_t places, flags;
    int64_t least, most;      /* of a number or duration; `most` is unbounded if 0 */
    const char *unbounded;    /* the word for no limit, if there is one */
    const char *const *words; /* of a keyword, by value; ends with NULL */
};

extern const struct key keys[KEY_COUNT];

unsigned key_place(enum spec_kind kind, bool is_root);
/* Whatever the letter case, and with - for _. Of two keys of one name, the one for `place`. */
const struct key *key_find(const char *name, unsigned place);
/* The key for `place` that a mistyped or foreign name probably stands for, or NULL. */
const struct key *key_suggest(const char *name, unsigned place);

struct settings settings_default(void);
/* What a node was made from, but for its `instances`. */
struct settings settings_of_node(const struct spec_node *node);
/* Puts every key that is not inherited back to its default. */
void settings_keep_inherited(struct settings *settings);

#endif

/* A file as the program `supervisord` reads it: the spec, and all that a spec has no place for. */
#ifndef SUPERVISORD_CONFIG_FILE_H
#define SUPERVISORD_CONFIG_FILE_H

#include "config/config.h"

#include <sys/types.h>

enum log_level {
    LOG_LEVEL_BLATHER = 3,
    LOG_LEVEL_TRACE = 5,
    LOG_LEVEL_DEBUG = 10,
    LOG_LEVEL_INFO = 20,
    LOG_LEVEL_WARN = 30,
    LOG_LEVEL_ERROR = 40,
    LOG_LEVEL_CRITICAL = 50,
};

struct server_config {
    const char *section;
    const char *path;        /* of a unix server, else NULL */
    const char *host, *port; /* of an inet server; an empty host is every address */
    int mode;
    id_t user, group;                /* (id_t)-1: unchanged */
    const char *username, *password; /* both, or neither */
};

/* [supervisord] under the command line, and the servers. Paths are absolute. */
struct globals {
    const char *user, *directory; /* or NULL */
    const char *logfile;          /* or "syslog" */
    const char *pidfile, *childlogdir, *identifier;
    int64_t umask, logfile_maxbytes, logfile_backups, minfds, minprocs;
    enum log_level loglevel;
    bool nodaemon, silent, nocleanup, strip_ansi;

    const struct server_config *servers;
    size_t server_count;
    const char *server_url; /* for children, or NULL */
    bool has_rpcinterface;
    uint64_t secret; /* makes the names of AUTO logs unguessable */
};

struct stream_config {
    const char *logfile; /* or NULL */
    int64_t maxbytes, backups, capture_maxbytes;
    bool is_auto, syslog, events_enabled;
};

struct process_config {
    const char *name, *path;
    const char *command;     /* as written, but expanded */
    const char *bad_command; /* why that cannot be split into words, or NULL */
    const char *serverurl;   /* NULL: AUTO */
    int64_t priority, startsecs, startretries;
    bool killasgroup, redirect_stderr;
    struct stream_config streams[2]; /* stdout and stderr */
};

struct group_config {
    const char *name;
    const char *path; /* of its scope, or of its only process */
    int64_t priority;
    const struct process_config *processes; /* in start order */
    size_t count;
};

struct supervisord_file {
    unsigned references;
    struct arena arena;
    struct spec *spec;
    struct globals globals;
    const struct group_config *groups; /* in start order */
    size_t group_count;
    bool relays_output;     /* it has a result_handler that would print PROCESS_LOG events */
    struct buffer included; /* the names of files, each with a NUL */
};

struct file_request {
    const char *path;
    const char *directory; /* where relative paths start */
    /* Keys of [supervisord] and their values in turn, from the command line. Ends with NULL. */
    const char *const *overrides;
    /* For a reread: the globals that are in force, which the file's do not replace. */
    const struct globals *running;
};

/* As config_load. */
struct supervisord_file *supervisord_file_read(const struct file_request *request,
                                               struct config_report *report);
struct supervisord_file *supervisord_file_retain(struct supervisord_file *file);
/* NULL is allowed. */
void supervisord_file_release(struct supervisord_file *file);

const struct group_config *supervisord_file_find_group(const struct supervisord_file *file,
                                                       const char *name);

#endif

/* What the server needs from the layers beside and above it: files, processes and the upgrade. */
#ifndef CONTROL_HOST_H
#define CONTROL_HOST_H

#include "base/buffer.h"
#include "core/request.h"

#include <time.h>

struct command;
struct log;

/* What `exec` or `with` is to put into the tree. */
struct transient {
    const struct member *model; /* whose settings it takes: its scope, or a member beside it */
    const char *path;           /* of the job, or of the file's root */
    const char *origin;         /* who asked */
    spec_words argv;
    bool drain;
    const char *file;       /* NULL for exec */
    const char *directory;  /* NULL: the daemon's */
    spec_words environment; /* NULL: the daemon's */
};

typedef void pid_visitor(void *context, pid_t pid);
typedef void resource_visitor(void *context, const char *type, const char *name);

struct control_host {
    const char *containment;
    bool is_project; /* `scopectl up` has started this daemon */
    /* More commands, which hide the server's own of the same name. Ends with NULL, or is NULL. */
    const struct command *const *commands;

    struct log *(*log_of)(const struct member *member);
    /* What the service says of itself, or NULL. */
    const char *(*status_text)(const struct member *member);
    /* On the wall clock, or 0. */
    time_t (*next_cron)(const struct member *member);
    /* The watched file that has last asked for a new run, or NULL. */
    const char *(*changed_file)(const struct member *member);
    void (*each_resource)(const struct member *member, resource_visitor *visit, void *context);
    /* The number after `key` in a file of the cgroup that bears the member's limits, or -1. */
    int64_t (*limit_use)(struct control_host *host, const struct member *member, const char *file,
                         const char *key);
    /* Once before any number of calls of each_pid. A NULL task stands for the strays. */
    void (*survey)(struct control_host *host);
    void (*each_pid)(struct control_host *host, const struct task *task, pid_visitor *visit,
                     void *context);
    /* The errno if the last signal did not reach the main process, else 0. */
    int (*signal_failure)(const struct task *task);
    /* The task that the process belongs to, or NULL. */
    const struct task *(*task_of)(struct control_host *host, pid_t pid);

    /* Queues bytes for its stdin. Returns 0, EPIPE if nothing reads that, or ENOBUFS. */
    int (*write_input)(const struct member *member, const char *bytes, size_t size);
    void (*resize_terminal)(const struct member *member, unsigned short rows,
                            unsigned short columns);

    bool (*files_differ)(struct control_host *host);
    /* These put a line for each error and warning into `findings`, which begins empty. A failure
     * without a finding is for lack of memory. */
    struct spec *(*load)(struct control_host *host, bool dry_run, struct buffer *findings);
    struct spec *(*load_scaled)(struct control_host *host, const char *pool, uint32_t size,
                                struct buffer *findings);
    struct spec *(*load_transient)(struct control_host *host, const struct transient *transient,
                                   struct buffer *findings);
    /* On success the descriptors are the host's. -1 stands for /dev/null. */
    bool (*lend_streams)(struct member *top, const int streams[3]);

    /* Begins an upgrade, unless one is under way. control_upgrade_ended follows from the loop. */
    void (*upgrade)(struct control_host *host);
    void (*cancel_upgrade)(struct control_host *host);
};

#endif

/* The real host: it gives the core processes, logs, probes, sockets, watchers and a calendar, and
 * runs the core from the loop.
 *
 * The core runs before every poll, so whoever notes a fact or makes a request from a libev
 * callback need do nothing more. */
#ifndef RUNTIME_RUNTIME_H
#define RUNTIME_RUNTIME_H

#include "core/core.h"
#include "protocol/records.h"

#include <ev.h>
#include <jansson.h>
#include <time.h>

struct listeners;
struct log;
struct output;
struct runtime;

struct runtime_options {
    struct ev_loop *loop;
    struct output *output;
    enum spec_containment containment;
    /* Children's SCOPED_SOCKET, and the name under which a crashed daemon's processes are found
     * again. NULL without a socket. It must outlive the runtime. */
    const char *socket;
    size_t expected; /* about how many members there are */
    /* Asked when a member's watched files have changed. True if it sees to the restart. */
    bool (*takes_change)(void *context, const struct member *member);
    void *context;
    /* From runtime_save, after an upgrade; else NULL. */
    const json_t *saved;
    bool preflight; /* the processes and the files of `saved` are still another daemon's */
};

struct runtime_callback {
    void (*call)(void *context);
    void *context;
};

/* Call these in this order. The core is freed before the runtime. */

struct runtime *runtime_new(const struct runtime_options *options, struct error *error);
struct host *runtime_host(struct runtime *runtime);
struct listeners *runtime_listeners(const struct runtime *runtime);
/* Lets runtime_write_input reach a stdin that only supervisor_env keeps open, at the cost of a
 * descriptor for each. */
void runtime_keep_inputs(struct runtime *runtime);
/* Observes `core` and runs it from now on. Call it before others observe, and before core_boot or
 * core_resume. */
void runtime_drive(struct runtime *runtime, struct core *core);
/* Stops what a crashed daemon left behind, and removes its scratch directories. `done` may be
 * called before this returns. */
void runtime_recover(struct runtime *runtime, struct runtime_callback done);
/* Stops and reports the processes that belong to no member, and removes what is left of the scratch
 * directories. `done` as above. */
void runtime_stop_strays(struct runtime *runtime, usec_t grace, struct runtime_callback done);
/* Ends the grace period of either of the two. */
void runtime_hurry(struct runtime *runtime);
void runtime_free(struct runtime *runtime);

/* What is owned, for status and inspect. */

/* "cgroup" or "tracking" */
const char *runtime_containment_name(const struct runtime *runtime);
/* NULL if it has never been open. */
struct log *runtime_log(const struct member *member);
/* The last STATUS= of its current run, as it was sent, or NULL. */
const char *runtime_status_text(const struct member *member);
/* When its `cron` is next due on the wall clock, or 0. */
time_t runtime_next_cron(const struct member *member);
/* The watched file that began the last burst of changes, or NULL. */
const char *runtime_changed_file(const struct member *member);
/* False, with the place in the file, if a limit of the spec cannot be enforced here. */
bool runtime_can_limit(const struct runtime *runtime, const struct spec *spec, struct error *error);
/* The number after `key` in a file of the cgroup that bears the member's limits, or -1. */
int64_t runtime_limit_use(const struct runtime *runtime, const struct member *member,
                          const char *file, const char *key);
/* Looks at the machine's processes once, for any number of calls of runtime_each_pid. */
void runtime_survey(struct runtime *runtime);
/* Every process of the task, the main one first; for a NULL task, those that belong to none. */
void runtime_each_pid(struct runtime *runtime, const struct task *task,
                      void (*each)(void *context, pid_t pid), void *context);

/* The errno if the last signal to the task did not reach its main process, else 0. */
int runtime_signal_failure(const struct task *task);
/* The task that the process belongs to, or NULL. */
const struct task *runtime_task_of(struct runtime *runtime, pid_t pid);

/* Its sockets, terminal, ports and so on, with the types that `inspect` gives them. */
void runtime_each_resource(const struct member *member,
                           void (*each)(void *context, const char *type, const char *name),
                           void *context);

/* Queues bytes for the stdin of its run. Returns 0, EPIPE if nothing reads that, or ENOBUFS. */
int runtime_write_input(const struct member *member, const char *bytes, size_t size);
/* Does nothing unless it has a terminal. */
void runtime_resize_terminal(const struct member *member, unsigned short rows,
                             unsigned short columns);

/* Gives the FOREGROUND_CLIENT command within `top`, which comes from request_transient, the
 * caller's stdin, stdout and stderr; -1 stands for /dev/null. Call it before returning to the loop.
 * On success the descriptors are the runtime's, which closes them when `top` leaves the tree. */
bool runtime_lend_streams(struct member *top, const int streams[3]);

/* The file from which the next daemon recovers after a crash: see state_repair_path. */

const char *runtime_state_file_path(const struct runtime *runtime);
bool runtime_state_file_is_stale(const struct runtime *runtime);
bool runtime_state_file_repair(struct runtime *runtime, struct error *error);

/* Upgrade. */

/* For a core at rest. Writes a record for each member that holds anything, and returns the rest, or
 * NULL without memory. It changes nothing, and adds to `kept` as descriptor_save does. */
json_t *runtime_save(struct runtime *runtime, struct record_writer *writer, json_t *kept);
/* Takes over the sockets, watchers, logs and processes of every member. Call it after
 * runtime_drive and the last member_restore, and before core_resume. */
bool runtime_restore(struct runtime *runtime, const json_t *saved, struct records records,
                     struct error *error);

#endif

/* The last runs of each service and job, and the last failure of any member, put together from the
 * core's events. A member has no entry until a run of it ends or goes wrong, or its CPU time is
 * counted. */
#ifndef CONTROL_HISTORY_H
#define CONTROL_HISTORY_H

#include "control/host.h"
#include "protocol/records.h"

enum { HISTORY_LENGTH = 20 };

/* An attempt that never came to a process counts too. */
struct run {
    usec_t started, ended; /* on the monotonic clock; `ended` is 0 while the main process lives */
    usec_t wall_time;      /* of its start */
    pid_t pid;
    int status; /* from wait(2), or -1 */
    enum start_reason reason;
    char *file;           /* START_WATCH: the one that had changed, if that is known */
    char *stopped_by;     /* why it was told to stop, or NULL */
    char *code, *message; /* of the first thing that went wrong, or NULL */
    char *lines;          /* its last ones as a JSON list, if it failed */
};

struct failure {
    struct fault *fault;
    usec_t time;
};

struct member_history {
    const struct member *member;
    struct failure last_failure;
    usec_t last_success;               /* of a job, on the wall clock; or 0 */
    int64_t cpu_seen_ms, cpu_total_ms; /* as of the last history_count_cpu */
    size_t count;
    struct run *runs; /* oldest first */
};

struct history {
    struct observer observer;
    struct control_host *host;
    void *by_member;   /* for tsearch(3) */
    size_t lines_size; /* of all runs */
};

void history_begin(struct history *history, struct core *core, struct control_host *host);
void history_end(struct history *history);

/* Copies the member's runs, oldest first and with the one that is going on, and returns how many
 * there are. Their texts last until the next event. */
size_t history_runs(const struct history *history, const struct member *member,
                    struct run runs[HISTORY_LENGTH]);
/* Why it last failed. NULL if it has not, or there was no memory to keep it. */
const struct failure *history_last_failure(const struct history *history,
                                           const struct member *member);
void history_note_failure(struct history *history, const struct member *member,
                          const struct fault *fault, usec_t time);
/* When the job last succeeded, on the wall clock; or 0. */
usec_t history_last_success(const struct history *history, const struct member *job);

/* Takes the CPU time of the member's live processes, and returns a total that never falls. */
int64_t history_count_cpu(struct history *history, const struct member *member, int64_t live_ms);

void history_save(const struct history *history, const struct core *core,
                  struct record_writer *writer);
/* What cannot be read is left out. */
void history_restore(struct history *history, const struct core *core, struct records records);

#endif

/* The file beside the socket from which the next daemon learns what this one had started. A record
 * stays when its tree ends, since it then matches no process. */
#ifndef PROCESS_RECOVERY_STATE_FILE_H
#define PROCESS_RECOVERY_STATE_FILE_H

#include "base/error.h"
#include "process/procfs.h"
#include "process/recovery/state_format.h"

struct state_file {
    char *path; /* NULL if none is kept */
    int fd;     /* -1 while it is not ours */
    bool stale; /* it may lack a record */
};

bool state_file_open(struct state_file *state_file, const char *socket);
/* Does nothing unless the path still names our file. */
void state_file_remove(struct state_file *state_file);
void state_file_close(struct state_file *state_file);

/* Replaces whatever is there. `cgroups` is their directory, or NULL. */
bool state_file_begin(struct state_file *state_file, struct procfs *procfs, uint32_t daemon,
                      const char *cgroups, struct error *error);
/* Whether the path names our file, and the next daemon would trust it. */
bool state_file_is_in_place(const struct state_file *state_file);
/* Whether the path names a file that another daemon has open. */
bool state_file_is_taken(const struct state_file *state_file, struct procfs *procfs);
/* Reopens the file after an upgrade. */
void state_file_resume(struct state_file *state_file, uint32_t daemon);

/* A write that fails makes the file stale. Until it is repaired, that costs only the order: the
 * next daemon still knows the tree by its mark. */
bool state_file_record(struct state_file *state_file, uint32_t slot,
                       const struct proc_tree_description *description, pid_t pid,
                       uint64_t not_before, uint64_t not_after);
/* Changes the description unless it is NULL, and the main process unless `pid` is 0. */
void state_file_amend(struct state_file *state_file, uint32_t slot,
                      const struct proc_tree_description *description, pid_t pid, uint64_t started);

/* What a daemon has left in the file. */
struct previous_state {
    struct state_format_header header;
    bool of_this_boot; /* for certain; else its pids and start times prove nothing */
    size_t count;
    struct state_format_record *records; /* by slot, for free(); zeroed where one is not valid */
};

enum previous_state_result {
    PREVIOUS_STATE_NONE,    /* there is no file, or it is from before the last boot */
    PREVIOUS_STATE_IGNORED, /* it is not to be trusted, and the error says why */
    PREVIOUS_STATE_FAILED,  /* it could not be read, or is in use, and the error says why */
    PREVIOUS_STATE_FOUND,
};

enum previous_state_result state_file_read(const struct state_file *state_file,
                                           struct procfs *procfs, struct previous_state *previous,
                                           struct error *error);

#endif

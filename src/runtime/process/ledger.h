/* The file beside the socket from which the next daemon learns what this one had started. A record
 * stays when its tree ends, since it then matches no process. */
#ifndef RUNTIME_PROCESS_LEDGER_H
#define RUNTIME_PROCESS_LEDGER_H

#include "base/error.h"
#include "runtime/process/procfs.h"
#include "runtime/process/record.h"

struct ledger {
    char *path; /* NULL if none is kept */
    int fd;     /* -1 while it is not ours */
    bool stale; /* it may lack a record */
};

bool ledger_open(struct ledger *ledger, const char *socket);
/* Only if the file is ours. */
void ledger_remove(struct ledger *ledger);
void ledger_close(struct ledger *ledger);

/* Replaces whatever is there. `cgroups` is their directory, or NULL. */
bool ledger_begin(struct ledger *ledger, struct procfs *procfs, uint32_t daemon,
                  const char *cgroups, struct error *error);
/* Whether the path names our file, and the next daemon would trust it. */
bool ledger_is_in_place(const struct ledger *ledger);
/* Whether the path names a file that another daemon has open. */
bool ledger_is_taken(const struct ledger *ledger, struct procfs *procfs);
/* Takes it up again after an upgrade. */
void ledger_resume(struct ledger *ledger, uint32_t daemon);

/* A write that fails makes the file stale. Until it is repaired, that costs only the order: the
 * next daemon still knows the tree by its mark. */
bool ledger_record(struct ledger *ledger, uint32_t slot, const struct member *member, pid_t pid,
                   uint64_t not_before, uint64_t not_after);
/* Changes the description unless `member` is NULL, and the main process unless `pid` is 0. */
void ledger_amend(struct ledger *ledger, uint32_t slot, const struct member *member, pid_t pid,
                  uint64_t started);

/* What a daemon has left in the file. */
struct legacy {
    struct ledger_header header;
    bool of_this_boot; /* for certain; else its pids and start times prove nothing */
    size_t count;
    struct ledger_record *records; /* by slot, for free(); zeroed where one is not sound */
};

enum legacy_result {
    LEGACY_NONE,    /* there is no file, or it is from before the last boot */
    LEGACY_IGNORED, /* it is not to be trusted, and the error says why */
    LEGACY_FAILED,  /* it could not be read, or is in use, and the error says why */
    LEGACY_FOUND,
};

enum legacy_result ledger_read(const struct ledger *ledger, struct procfs *procfs,
                               struct legacy *legacy, struct error *error);

#endif

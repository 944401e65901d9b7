/* Reads /proc without allocating, and also when the daemon has run out of descriptors. */
#ifndef PROCESS_PROCFS_H
#define PROCESS_PROCFS_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct procfs {
    int directory; /* -1 if there is no /proc, or it shows another PID namespace */
    int loadavg;   /* -1 if it is not the kernel's own */
    int children;  /* of the first thread; -1 without CONFIG_PROC_CHILDREN */
    int spares[3]; /* closed to make room: for a pidfd and a file, or for walking a path */
};

struct proc_stat {
    pid_t pid, parent, group, session;
    uint64_t started; /* in clock ticks since boot; with the pid, it names one process for good */
    bool dead;        /* a zombie */
    char name[16];
};

/* False if something other than a missing /proc is in the way. */
bool procfs_open(struct procfs *procfs);
void procfs_close(struct procfs *procfs);

static inline bool procfs_works(const struct procfs *procfs)
{
    return procfs->directory >= 0;
}

/* After a call has failed: whether errno is EMFILE and a spare descriptor has now made room. */
bool procfs_make_room(struct procfs *procfs);
/* Closes `fd`, or keeps its number in place of a spare that was given up. */
void procfs_put_back(struct procfs *procfs, int fd);

/* The start of a file, as a string. These set errno when they fail. */
bool procfs_read_at(struct procfs *procfs, int directory, const char *name, char *text,
                    size_t size);
bool procfs_read(struct procfs *procfs, pid_t pid, const char *name, char *text, size_t size);
bool procfs_stat(struct procfs *procfs, pid_t pid, struct proc_stat *stat);
/* Fails with ESRCH if the pid now belongs to a process with another start time. */
bool procfs_stat_verified(struct procfs *procfs, pid_t pid, uint64_t started,
                          struct proc_stat *stat);
bool procfs_parse_stat(const char *text, struct proc_stat *stat);
/* The value of a variable that the process was started with. `prefix` is "NAME=". */
bool procfs_variable(struct procfs *procfs, pid_t pid, const char *prefix, char *value,
                     size_t size);
/* Whether errno says that the process is gone or hidden, rather than that we failed. */
bool procfs_was_absent(void);

/* In rising order. */
bool procfs_each_pid(struct procfs *procfs, void (*visit)(void *context, pid_t pid), void *context);
/* The pid that was handed out last, or 0 if that is not known. */
pid_t procfs_newest_pid(const struct procfs *procfs);
/* On the clock of proc_stat.started. */
uint64_t procfs_ticks_now(void);

/* Whether `holds` is true of each child of the first thread, zombies included. False if they cannot
 * be listed. It needs no free descriptor. */
bool procfs_all_children(const struct procfs *procfs, bool (*holds)(void *context, pid_t pid),
                         void *context);

#endif

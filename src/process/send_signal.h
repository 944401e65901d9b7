/* The only place from which the daemon sends a signal. */
#ifndef PROCESS_SEND_SIGNAL_H
#define PROCESS_SEND_SIGNAL_H

#include "process/procfs.h"

enum signal_scope {
    TO_PROCESS,  /* a pid that cannot have been reused, as that of an unreaped child */
    TO_PIDFD,    /* a descriptor from send_signal_open_pidfd */
    TO_GROUP,    /* a process group that holds an unreaped child */
    TO_OWN_JOB,  /* our own group, and only to suspend it */
    TO_EVERYONE, /* the rest of the namespace, and only as its PID 1 */
};

/* Refuses with EINVAL whatever would reach init, the daemon or more than was named. */
bool send_signal(enum signal_scope signal_scope, int id, int signal);
/* For a process that need not be our child: reaches the one with this start time, or none. */
void send_signal_verified(struct procfs *procfs, pid_t pid, uint64_t started, int signal);
/* -1 with errno set on failure. */
int send_signal_open_pidfd(int pid);
/* Whether there is such a process, if only as a zombie. A thread id does not count. */
bool send_signal_probe(int pid);

#endif

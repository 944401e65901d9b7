/* The mark by which an orphan shows which daemon started its ancestor, and in which slot.
 *
 * It is carried twice: as the soft value of a resource limit that Linux does not enforce, which
 * outlasts setsid, exec and an emptied environment; and in a variable, which outlasts `su`. */
#ifndef PROCESS_TRACK_MARK_H
#define PROCESS_TRACK_MARK_H

#include "process/procfs.h"

#define MARK_VARIABLE "SCOPED_MARK="

enum { MARK_SLOT_BITS = 24, MARK_VARIABLE_SIZE = 160 };

struct marker {
    uint32_t daemon;   /* chosen at random, and kept across upgrades */
    int resource;      /* the limit that we use, or -1 if neither can be */
    const char *outer; /* the marks of the daemons that we run under, or NULL */
};

/* A daemon that is itself marked takes the other limit, so that both can find their own. */
struct marker mark_new_marker(uint32_t daemon);
uint32_t mark_random_daemon_id(void);

void mark_format_variable(const struct marker *marker, uint32_t slot,
                          char variable[MARK_VARIABLE_SIZE]);
/* Marks the calling process. It is safe between clone and exec. */
void mark_self(const struct marker *marker, uint32_t slot);
bool mark_read(struct procfs *procfs, pid_t pid, uint32_t daemon, uint32_t *slot);

#endif

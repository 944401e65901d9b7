/* What only some members need. It is allocated with the member, so that a stop needs no memory. */
#ifndef CORE_MEMBER_EXTRA_H
#define CORE_MEMBER_EXTRA_H

#include "core/member.h"

/* A slot for any task but the main one. */
struct hook {
    struct task task;
    struct hook *next;
    struct task *subject; /* stop_command: the run that it stops */
    char program[64];     /* for messages: a reload may free the command while it runs */
    usec_t limit;         /* on_error: the grace of the scope that declared it */
};

struct monitor {
    usec_t next_check;     /* or, while a probe runs, when the attempt has taken too long */
    usec_t next_heartbeat; /* the watchdog's deadline */
    usec_t watchdog;       /* the period that this run has set, NEVER for none; 0: the spec's */
    usec_t stop_extension; /* it has asked not to be killed before then; or 0 */
    uint32_t failed_checks;
    bool triggered; /* the service has set off its watchdog */
    enum { PROBE_IDLE, PROBE_RUNS, PROBE_PASSED, PROBE_FAILED } probe;
    char last_failure[160]; /* of the last attempt that failed */
};

enum overlap_stage { OVERLAP_NONE, OVERLAP_KEEPS_OLD, OVERLAP_STOPS_OLD, OVERLAP_STOPS_NEW };

/* The slot for a second run, with the member's fields that go with it. See lifecycle/overlap.h. */
struct overlap {
    enum overlap_stage stage;
    struct task task;
    struct timeline timeline;
    enum start_reason start_reason;
    usec_t watchdog;
};

struct self_reload {
    enum { SELF_RELOAD_NONE, SELF_RELOAD_ASKED, SELF_RELOAD_COMMAND, SELF_RELOAD_TOLD } stage;
    bool said_reloading;
    usec_t since; /* it was told */
};

struct member_extra {
    struct hook *hooks;
    size_t cleanups_left;
    struct monitor monitor;
    struct self_reload self_reload;
    struct overlap *overlap; /* NULL unless it has had the key */
    usec_t next_run;         /* for `every` */
    usec_t *recent_restarts; /* for `restart_limit`, oldest first */
    size_t recent_restart_count, recent_restart_capacity;
};

/* Adds what the member needs in order to run as `node`, and takes nothing away. */
bool member_extra_equip(struct member *member, const struct spec_node *node);
struct hook *member_extra_add_hook(struct member *member);
void member_extra_free(struct member_extra *extra);

#endif

/* Checks a history against the rules (RULE_* in observed.h). It goes only by what an outsider can
 * see: the specs, the calls to the host, the events, and what clients ask and are told. Of a member
 * it reads the spec and the parent, and none of the core's working state. */
#ifndef SIM_CHECKER_H
#define SIM_CHECKER_H

#include "machine.h"

enum call_kind {
    CALL_START,
    CALL_STOP,
    CALL_RESTART,
    CALL_ROLLING,
    CALL_RELOAD,
    CALL_TRANSIENT,
    CALL_RELOAD_SERVICES,
};

/* A client's call of core_start, core_stop and so on, with what the checker knows about it. */
struct call {
    enum call_kind kind;
    unsigned number;
    struct member *targets[2]; /* NULL if it has left the tree, or there is none */
    usec_t grace;
    const struct spec *spec; /* of a reload */
    bool runs_job;           /* a CALL_START that is `run` */
    struct request *request;
    bool open;

    /* The checker's: */
    pid_t last_pid;       /* when it was made */
    unsigned long moment; /* the same, counted in observations */
    bool undisturbed;     /* nothing else has given a reason to start or stop since then */
    bool alone;           /* no other client has come since then, and nothing was under way */
    bool overruled;       /* a later client has stopped one of its targets */
    unsigned kills;       /* within its targets */
};

enum { MOST_CALLS = 48 };
extern struct call calls[MOST_CALLS];

/* Over all histories: the starts and stops that have an order to keep, and those for which the
 * checker knew both the cause and every place that mattered. */
extern struct checker_tally {
    struct tally {
        unsigned long all, judged;
    } starts, stops;
} checker_tally;

/* `loses_memory`: allocations will fail, so an answer may lack some of its errors. */
void checker_begin(struct machine *machine, bool loses_memory);

void checker_see_spawning(const struct process *process);
void checker_see_ran(const struct process *process);
void checker_see_signal(const struct process *process, int signal, enum signal_target target);
void checker_see_open(struct member *member, bool open);

/* Before the core hears of it. */
void checker_see_call(struct call *call);
void checker_see_answer(struct call *call, const struct outcome *outcome);
void checker_see_shutdown(bool kills);
void checker_see_connection(const struct member *member);
void checker_see_changed_file(const struct member *member);
void checker_see_disconnect(struct call *call);
/* Anything that may start or stop members, such as a clock that has jumped past deadlines. */
void checker_see_disturbance(void);

/* The core has nothing to do at this moment. */
void checker_see_quiescence(void);
/* No client has come for a long time, and nothing has hung. */
void checker_see_idle_period(void);
/* All processes have behaved for a long time, and no client has come. */
void checker_see_fault_free_period(void);
/* The core says that it has finished. */
void checker_see_finish(void);
/* Call after core_free. */
void checker_end(void);

#endif

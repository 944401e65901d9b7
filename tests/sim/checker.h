/* Holds a history to the five rules. It goes only by what an outsider can see: the specs, the calls
 * to the host, the events, and what clients ask and are told. Of a member it reads the spec and the
 * parent, and none of the core's working state. */
#ifndef SIM_CHECKER_H
#define SIM_CHECKER_H

#include "machine.h"

enum errand_kind {
    ERRAND_START,
    ERRAND_STOP,
    ERRAND_RESTART,
    ERRAND_ROLLING,
    ERRAND_RELOAD,
    ERRAND_ATTACH,
};

/* A client's request. */
struct errand {
    enum errand_kind kind;
    unsigned number;
    struct member *targets[2]; /* NULL if it has left the tree, or there is none */
    usec_t grace;
    const struct spec *spec; /* of a reload */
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

enum { MOST_ERRANDS = 48 };
extern struct errand errands[MOST_ERRANDS];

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
void checker_see_errand(struct errand *errand);
void checker_see_answer(struct errand *errand, const struct outcome *outcome);
void checker_see_shutdown(bool kills);
void checker_see_knock(const struct member *member);
void checker_see_changed_file(const struct member *member);
void checker_see_vanishing(struct errand *errand);
/* Such as a clock that has jumped past deadlines. */
void checker_see_disturbance(void);

/* The core has nothing to do at this moment. */
void checker_see_rest(void);
/* No client has come for a long time, and nothing has hung. */
void checker_see_lull(void);
/* All processes have behaved for a long time, and no client has come. */
void checker_see_fair_weather(void);
/* The core says that it has finished. */
void checker_see_finish(void);
/* And it has been freed. */
void checker_end(void);

#endif

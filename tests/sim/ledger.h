/* What the checker has seen so far. Only its own files include this. */
#ifndef SIM_LEDGER_H
#define SIM_LEDGER_H

#include "checker.h"
#include "trace.h"

#define RULE_OUTLIVES "nothing outlives its scope"
#define RULE_ORDER "stop order is the reverse of start order"
#define RULE_ONCE "only what started is stopped, exactly once"
#define RULE_WHOLE "a start succeeds whole or is rolled back"
#define RULE_ENDS "teardown always ends, and reports its errors"
#define RULE_TWICE "no service runs twice"

enum { MOST_RECORDS = 256 };

/* Moments are counted in observations. */
struct record {
    struct member *member; /* NULL once it has left the tree */
    enum member_state state;
    bool open, guest;

    /* Where it stands among its siblings, as far as an outsider can be sure. */
    enum { PLACE_DECLARED, PLACE_ON_TOP, PLACE_SOMEWHERE_ON_TOP, PLACE_UNKNOWN } place;
    unsigned long placed_at;
    const struct errand *rises_with; /* it is on top, if that starts it undisturbed */
    bool only_by_hand;               /* no file has had a way to start it since it was last down */
    bool seen_in_tree;

    const void *started_by, *stopped_by; /* its last start's and signal's cause, where known */
    unsigned long strategy_at, strategy_period; /* a crash that may restart it with another */
    unsigned long ended_period;                 /* it, or something in it, has ended for good */
    unsigned long asked_for_at;                 /* the last answer to a client who may start it */
    unsigned long opened_period;
    unsigned long moved_at;  /* the first signal in a scope's present stop */
    pid_t signalled_pid;     /* the last pid, at `signalled_at` */
    bool stop_was_crowded;   /* its stop began along with another reason to start or stop */
    bool troubled;           /* its present run may be ended for its own sake */
    bool restarts_alone;     /* and for certain */
    bool exited;             /* its present run has ended by itself */
    bool left_waiting;       /* by a client who was told of a failure: it starts when it can */
    bool abandoned;          /* a guest whose client has vanished */
    bool left_out;           /* by a reload, which may yet be rolled back */
    bool connection_pending; /* a connection may have it started */
    bool repeats;            /* its next start is a retry or a restart of its own accord */
    bool arrived;            /* those after it may start */
    bool proven;             /* it may have been ready since a client last stopped it */

    unsigned long opened_at; /* a scope's last start */
    unsigned long ready_at, stop_began_at, signalled_at;
    unsigned long down_at_errand; /* the last errand that found it stopped */
    unsigned long stop_period;    /* the spell of work in which its stop began */
    usec_t stopping_since;        /* on the clock */
    bool overdue;                 /* its deadline has passed */
    bool has_clients_grace;       /* a stop has named one since its last start */

    unsigned cleanups_owed; /* runs or openings that have not been cleaned up */
    unsigned cleanups_left; /* of the round that is under way */
    unsigned hooks_owed;
};

struct ledger {
    struct machine *machine;
    struct observer observer;
    bool loses_memory, shut_down, killed, connection_pending;
    unsigned long moment;
    unsigned long period;          /* counts the times that the core has come to rest */
    unsigned reasons;              /* to start or stop, in this period */
    bool work_was_pending;         /* a request from an earlier period may stop something in this */
    unsigned long yield_period;    /* the last in which a reload has yielded to a shutdown */
    unsigned long last_end_period; /* the last in which a member has ended for good */
    unsigned long reloaded_at;
    usec_t need_missed;
    unsigned kills, kills_reported;
    size_t record_count;
    struct record records[MOST_RECORDS];
};

extern struct ledger ledger;

#define LEDGER_EACH(each)                                                                   \
    for (struct record *each = ledger.records; each < ledger.records + ledger.record_count; \
         each++)                                                                            \
        if (each->member)

#define OPEN_ERRANDS_EACH(each)                                                \
    for (struct errand *each = errands; each < errands + MOST_ERRANDS; each++) \
        if (each->open)

static inline struct record *record_of(const struct member *member)
{
    return member->host_data;
}

static inline const char *path_of(const struct member *member)
{
    return member->spec->path;
}

bool ledger_lies_in(const struct member *member, const struct member *top);
bool ledger_is_down(enum member_state state);
bool ledger_is_asked(enum errand_kind kind);
bool ledger_answers_for(const struct process *process);
/* A process within `top` that the core is still answerable for, with a pid up to `last_pid`. */
const struct process *ledger_find_process(const struct member *top, pid_t last_pid);

static inline bool errand_starts(const struct errand *errand)
{
    return errand->kind == ERRAND_START || errand->kind == ERRAND_RESTART ||
           errand->kind == ERRAND_ROLLING;
}

static inline void tally_add(struct tally *tally, bool judged)
{
    tally->all++;
    tally->judged += judged;
}

/* places.c */
enum standing { STANDS_BELOW, STANDS_BESIDE, STANDS_ABOVE, STANDS_UNKNOWN };
/* Above is later to start, and earlier to stop. */
enum standing standing_of(const struct member *member, const struct member *other);
bool needs_directly(const struct member *member, const struct member *need);
bool errand_may_start(const struct errand *errand, const struct member *member);
bool errand_may_stop(const struct errand *errand, const struct member *member);
void places_see_errand(const struct errand *errand);
void places_see_start(struct record *record);
void places_see_down(struct record *record);
void places_see_knock(void);
/* The first, and that of each reload. */
void places_see_tree(void);

/* causes.c. A cause is an errand, the record of a scope for its strategy, a reload, or NULL for
 * one that concerns the member alone. */
#define CAUSE_IS_RELOAD ((const void *)&ledger.reloaded_at)
struct causes {
    unsigned count;
    const void *last;
};
struct causes causes_of_start(const struct member *member);
struct causes causes_of_stop(const struct member *member);
/* What happened before this moment belongs to an earlier round of the cause. */
unsigned long cause_began_at(const void *cause, const struct record *record);
void causes_see_failure(struct record *record, bool for_good);
void causes_see_end(const struct member *member);

/* check_start_order.c, check_stop_order.c */
void check_start_order(const struct member *member);
void check_stop_order(const struct member *member);

/* check_answers.c */
void check_answer(const struct errand *errand, const struct outcome *outcome);

#endif

/* The checker's state: what it has observed so far. Only the checker's files include this. */
#ifndef SIM_OBSERVED_H
#define SIM_OBSERVED_H

#include "checker.h"
#include "trace.h"

#define RULE_OUTLIVES "nothing outlives its scope"
#define RULE_ORDER "stop order is the reverse of start order"
#define RULE_ONCE "only what started is stopped, exactly once"
#define RULE_WHOLE "a start succeeds whole or is rolled back"
#define RULE_ENDS "teardown always ends, and reports its errors"
#define RULE_TRUTH "an answer of success agrees with the facts"
#define RULE_TWICE "no service runs twice"
#define RULE_OVERLAP "an old run goes only once the new one is ready"

enum { MOST_RECORDS = 256 };

/* Moments are counted in observations. */
struct record {
    struct member *member; /* NULL once it has left the tree */
    enum member_state state;
    bool open, transient;

    /* Where it stands among its siblings, as far as an outsider can be sure. */
    enum { PLACE_DECLARED, PLACE_ON_TOP, PLACE_SOMEWHERE_ON_TOP, PLACE_UNKNOWN } place;
    unsigned long placed_at;
    const struct call *started_on_top_by; /* it is on top, if that starts it undisturbed */
    bool only_by_hand; /* no file has had a way to start it since it was last down */
    bool seen_in_tree;

    const void *started_by, *stopped_by; /* its last start's and signal's cause, where known */
    unsigned long strategy_at, strategy_period; /* a crash that may restart it with another */
    unsigned long ended_period;                 /* it, or something in it, has ended for good */
    unsigned long asked_for_at;                 /* the last answer to a client who may start it */
    unsigned long opened_period;
    unsigned long moved_at;     /* the first signal in a scope's present stop */
    pid_t signalled_pid;        /* the last pid, at `signalled_at` */
    pid_t rejected_pid;         /* a run of a rejected file, which the rollback could not replace */
    bool stop_had_other_causes; /* its stop began along with another reason to start or stop */
    bool may_stop_alone;        /* its present run may be stopped for a reason of its own */
    bool restarts_alone;        /* it is certain to restart without its siblings */
    bool has_failed;            /* for good, since it last started */
    bool passed_over;  /* since its scope started, a try has failed that holds up nothing */
    bool overlaps;     /* its present run began beside an older one */
    bool rolled;       /* the present reload has stopped it in its turn, under what needs it */
    bool exited;       /* its present run has ended by itself */
    bool left_waiting; /* by a failed request or try: it starts when it can */
    bool abandoned;    /* a transient whose client has vanished */
    bool left_out;     /* by a reload, which may yet be rolled back */
    bool connection_pending;   /* a connection may have it started */
    bool repeats;              /* its next start is a retry or a restart of its own accord */
    bool unblocks_next;        /* those after it may start */
    bool has_been_ready;       /* it may have been ready since a client last stopped it */
    bool stopped_as_dependent; /* it is certain that no client has asked for its stop */

    unsigned long opened_at; /* a scope's last start */
    unsigned long ready_at, stop_began_at, signalled_at;
    unsigned long stop_asked_at; /* the last request that may have stopped it for good */
    unsigned long failed_run_at; /* of a recurring job, unless another has ended since */
    unsigned long down_at_call;  /* the last call that found it stopped */
    unsigned long stop_period;   /* the period in which its stop began */
    usec_t stopping_since;       /* on the clock */
    bool overdue;                /* its deadline has passed */
    bool has_clients_grace;      /* a stop has named one since its last start */

    unsigned cleanups_owed; /* runs or openings that have not been cleaned up */
    unsigned cleanups_left; /* of the round that is under way */
    unsigned hooks_owed;
};

struct observed {
    struct machine *machine;
    struct observer observer;
    bool loses_memory, shut_down, killed, connection_pending;
    unsigned long moment;
    unsigned long period;          /* counts the times that the core has come to rest */
    unsigned reasons;              /* to start or stop, in this period */
    bool work_was_pending;         /* a request from an earlier period may stop something in this */
    unsigned long yield_period;    /* the last in which a reload has yielded to a shutdown */
    unsigned long last_end_period; /* the last in which a member has ended for good */
    unsigned long reloaded_at, rolled_back_at, answered_at;
    unsigned long disturbed_at; /* the last reason to start or stop */
    usec_t need_missed;
    unsigned kills, kills_reported;
    size_t record_count;
    struct record records[MOST_RECORDS];
};

extern struct observed observed;

#define RECORD_EACH(each)                                                                         \
    for (struct record *each = observed.records; each < observed.records + observed.record_count; \
         each++)                                                                                  \
        if (each->member)

#define OPEN_CALLS_EACH(each)                                          \
    for (struct call *each = calls; each < calls + MOST_CALLS; each++) \
        if (each->open)

static inline struct record *record_of(const struct member *member)
{
    return member->host_data;
}

static inline const char *path_of(const struct member *member)
{
    return member->spec->path;
}

static inline bool recovers(const struct member *member)
{
    const struct spec_policy *policy = member->spec->policy;
    return member->spec->kind == SPEC_SCOPE && (policy->recover || policy->role == ROLE_WANTED);
}

bool lies_within(const struct member *member, const struct member *top);
bool state_is_down(enum member_state state);
bool call_is_open(enum call_kind kind);
bool process_blocks_stop(const struct process *process);
/* A process within `top` that the core is still answerable for, with a pid up to `last_pid`. */
const struct process *find_blocking_process(const struct member *top, pid_t last_pid);

static inline bool call_starts(const struct call *call)
{
    return call->kind == CALL_START || call->kind == CALL_RESTART || call->kind == CALL_ROLLING;
}

static inline void tally_add(struct tally *tally, bool judged)
{
    tally->all++;
    tally->judged += judged;
}

/* places.c */
enum relative_order { STARTS_BEFORE, STARTS_TOGETHER, STARTS_AFTER, STARTS_UNKNOWN };
/* When `member` starts, relative to `other`. The stop order is the reverse. */
enum relative_order order_of(const struct member *member, const struct member *other);
bool needs_directly(const struct member *member, const struct member *need);
bool call_may_start(const struct call *call, const struct member *member);
bool call_may_stop(const struct call *call, const struct member *member);
void places_see_call(const struct call *call);
void places_see_start(struct record *record);
void places_see_down(struct record *record);
void places_see_connection(void);
/* The first, and that of each reload. */
void places_see_tree(void);

/* causes.c. A cause is a call, the record of a scope for its strategy, a reload, or NULL for
 * one that concerns the member alone. */
#define CAUSE_IS_RELOAD ((const void *)&observed.reloaded_at)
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
/* It may start of its own accord, once a need that keeps failing is up or no longer needed. */
bool waits_behind_a_failure(const struct record *record);
void check_stop_order(const struct member *member);

/* check_health.c */
void check_health(void);
/* For a start that nothing has disturbed. */
void check_is_up(const struct call *call, const struct member *target);
void health_see_stop(const struct call *stop);

/* check_overlap.c */
/* The member's other run, if that lives and has not been told to stop. */
const struct process *overlap_find_kept_run(const struct member *member);
void check_overlap_start(const struct process *new_run);
/* At the first signal to a retiring run, or at its stop_command. */
void check_overlap_stop(const struct process *retiring);
/* A rolling reload is stopping or starting it on its own. */
bool is_being_rolled(const struct member *member);
void check_rolls_alone(const struct member *member);

/* check_answers.c */
void check_answer(const struct call *call, const struct outcome *outcome);

#endif

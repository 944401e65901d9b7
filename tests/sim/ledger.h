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
    enum { PLACE_DECLARED, PLACE_ON_TOP, PLACE_UNKNOWN } place;
    unsigned long placed_at;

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
    bool loses_memory, shut_down, killed, knocked;
    unsigned long moment;
    unsigned long period;      /* counts the times that the core has come to rest */
    unsigned reasons;          /* to start or stop, in this period */
    unsigned long busy_period; /* the last one with more than one */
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
/* A process within `top` that the core is still answerable for, with a pid up to `last_pid`. */
const struct process *ledger_find_process(const struct member *top, pid_t last_pid);

/* check_order.c */
void check_start_order(const struct member *member);
void check_stop_order(const struct member *member);
void doubt_places_of_manual_members(void);
void note_place(struct record *record, const struct event *event);

/* check_answers.c */
void check_answer(const struct errand *errand, const struct outcome *outcome);

#endif

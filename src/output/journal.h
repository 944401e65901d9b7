/* What a log remembers and watches for. It is allocated at the first line or expectation. */
#ifndef OUTPUT_JOURNAL_H
#define OUTPUT_JOURNAL_H

#include "output/history.h"

struct journal {
    struct log *log;
    struct history history;
    struct ready_match *ready_match;
    uint64_t run_start; /* the sequence number at which the last run began */
    uint64_t dropped, reported;
    struct list link; /* in output.dropping */
    uint32_t ticks;   /* since it joined that list */
};

/* NULL without memory. */
struct journal *journal_of(struct log *log);
void journal_free(struct journal *journal);

/* Counts lines that a stall has cost, which are reported at growing intervals, or lines that a
 * failure has cost, which has had its own report. Closing the log reports the rest. */
void journal_count_dropped(struct log *log, size_t count, bool by_stall);
void journal_report_drops(struct journal *journal);
void journal_tick(struct output *output);

#endif

#include "output/journal.h"

#include "output/internal.h"

#include <inttypes.h>
#include <stdlib.h>

struct journal *journal_of(struct log *log)
{
    if (!log->journal && (log->journal = calloc(1, sizeof *log->journal))) {
        log->journal->log = log;
        list_init(&log->journal->link);
    }
    return log->journal;
}

void journal_free(struct journal *journal)
{
    if (!journal)
        return;
    log_expect_nothing(journal->log);
    list_remove(&journal->link);
    history_free(&journal->history, &journal->log->output->history_total);
    free(journal);
}

uint64_t log_dropped(const struct log *log)
{
    if (!log || !log->journal)
        return 0;
    const struct sink *out = log->sinks[0], *err = log->sinks[1];
    return log->journal->dropped + (out ? out->lost_lines : 0) +
           (err && err != out ? err->lost_lines : 0);
}

void journal_count_dropped(struct log *log, size_t count, bool by_stall)
{
    struct journal *journal = count > 0 ? journal_of(log) : NULL;
    if (!journal)
        return;
    journal->dropped += count;
    if (by_stall && list_is_empty(&journal->link)) {
        journal->ticks = 0;
        list_append(&log->output->dropping, &journal->link);
        output_start_ticking(log->output);
    }
}

void journal_report_drops(struct journal *journal)
{
    uint64_t count = journal ? journal->dropped - journal->reported : 0;
    if (count == 0)
        return;
    journal->reported = journal->dropped;
    output_say(journal->log->output, LEVEL_WARNING, journal->log->path,
               "dropped %" PRIu64 " line%s that its log did not take", count,
               count == 1 ? "" : "s");
}

void journal_tick(struct output *output)
{
    LIST_EACH_SAFE (link, &output->dropping) {
        struct journal *journal = CONTAINER_OF(link, struct journal, link);
        struct sink *const *sinks = journal->log->sinks;
        bool is_over = !sink_is_congested(sinks[0]) && !sink_is_congested(sinks[1]);
        bool is_due = (journal->ticks & (journal->ticks + 1)) == 0; /* at 0, 1, 3, 7, ... */
        journal->ticks++;
        if (is_over || is_due)
            journal_report_drops(journal);
        if (is_over)
            list_remove(link);
    }
}

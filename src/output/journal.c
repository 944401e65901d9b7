#include "output/journal.h"

#include "output/hub.h"

#include <inttypes.h>
#include <regex.h>
#include <stdlib.h>

/* Some patterns take time in the square of the line's length. */
enum { LONGEST_MATCHED = 4096 };

struct expectation {
    regex_t pattern;
    void (*matched)(void *context);
    void *context;
};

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

bool log_expect(struct log *log, const char *pattern, void (*matched)(void *context), void *context,
                struct error *error)
{
    if (!log)
        return error_set(error, "cannot look for '%s' in output that is not captured", pattern);
    struct expectation *expectation = journal_of(log) ? malloc(sizeof *expectation) : NULL;
    if (!expectation)
        return error_set_errno(error, "cannot look for '%s'", pattern);
    int code = regcomp(&expectation->pattern, pattern, REG_EXTENDED | REG_NOSUB);
    if (code != 0) {
        char reason[128];
        regerror(code, &expectation->pattern, reason, sizeof reason);
        free(expectation);
        return error_set(error, "cannot look for '%s': %s", pattern, reason);
    }
    expectation->matched = matched;
    expectation->context = context;
    log_expect_nothing(log);
    log->journal->expectation = expectation;
    return true;
}

void log_expect_nothing(struct log *log)
{
    if (!log || !log->journal || !log->journal->expectation)
        return;
    regfree(&log->journal->expectation->pattern);
    free(log->journal->expectation);
    log->journal->expectation = NULL;
}

static bool line_matches(const regex_t *pattern, const struct log_line *line, bool unfinished)
{
    char text[LONGEST_MATCHED + 1];
    size_t length = line->length < LONGEST_MATCHED ? line->length : LONGEST_MATCHED;
    memcpy(text, line->text, length);
    text[length] = '\0';
    for (size_t at = strlen(text); at < length; at += strlen(text + at))
        text[at] = ' ';
    return regexec(pattern, text, 0, NULL, unfinished || length < line->length ? REG_NOTEOL : 0) ==
           0;
}

void journal_match(struct journal *journal, struct lines lines, bool unfinished)
{
    const struct expectation *expectation = journal ? journal->expectation : NULL;
    for (struct log_line line; expectation && lines_take(&lines, &line);) {
        if (line_matches(&expectation->pattern, &line, unfinished)) {
            void (*matched)(void *context) = expectation->matched;
            void *context = expectation->context;
            log_expect_nothing(journal->log);
            matched(context);
            return;
        }
    }
}

uint64_t log_dropped(const struct log *log)
{
    return log && log->journal ? log->journal->dropped : 0;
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

/* log_recent: the histories of several members as one. */
#include "output/internal.h"

#include <stdlib.h>

enum { LAST_LINES = 10 };

static const struct history_run *oldest_run(const struct log *log)
{
    return log && log->journal ? log->journal->history.oldest : NULL;
}

struct replay {
    size_t surplus; /* lines still to skip */
    void (*each)(void *context, const struct log_line *line);
    void *context;
};

static void replay_lines(struct replay *replay, struct lines lines)
{
    for (struct log_line line; lines_take(&lines, &line);) {
        if (replay->surplus > 0)
            replay->surplus--;
        else
            replay->each(replay->context, &line);
    }
}

static int compare_sequences(const void *a, const void *b)
{
    const struct lines *first = a, *second = b;
    return COMPARE(first->sequence, second->sequence);
}

static bool replay_merged(struct replay *replay, struct log *const *logs, size_t count,
                          size_t run_count)
{
    struct lines *runs = calloc(run_count, sizeof *runs), *next = runs;
    if (!runs)
        return false;
    for (size_t i = 0; i < count; i++)
        for (const struct history_run *run = oldest_run(logs[i]); run; run = run->next)
            *next++ = history_lines(run, logs[i]->path);
    qsort(runs, run_count, sizeof *runs, compare_sequences);
    for (size_t i = 0; i < run_count; i++)
        replay_lines(replay, runs[i]);
    free(runs);
    return true;
}

bool log_recent(struct log *const *logs, size_t count, size_t limit,
                void (*each)(void *context, const struct log_line *line), void *context)
{
    size_t run_count = 0, line_count = 0;
    for (size_t i = 0; i < count; i++) {
        for (const struct history_run *run = oldest_run(logs[i]); run; run = run->next) {
            run_count++;
            line_count += lines_count(run->bytes, run->size);
        }
    }
    if (run_count == 0)
        return true;

    struct replay replay = {line_count > limit ? line_count - limit : 0, each, context};
    if (count > 1)
        return replay_merged(&replay, logs, count, run_count);
    for (const struct history_run *run = oldest_run(logs[0]); run; run = run->next)
        replay_lines(&replay, history_lines(run, logs[0]->path));
    return true;
}

void log_last_lines(struct log *log, void (*each)(void *context, const struct log_line *line),
                    void *context)
{
    const struct history_run *first = oldest_run(log);
    while (first && first->sequence < log->journal->run_start)
        first = first->next;
    size_t count = 0;
    for (const struct history_run *run = first; run; run = run->next)
        count += lines_count(run->bytes, run->size);
    struct replay replay = {count > LAST_LINES ? count - LAST_LINES : 0, each, context};
    for (const struct history_run *run = first; run; run = run->next)
        replay_lines(&replay, history_lines(run, log->path));
}

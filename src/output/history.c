#include "output/history.h"

#include <stdlib.h>

enum {
    AMPLE_SIZE = 64 * 1024,
    SCANT_SIZE = 2 * 1024, /* still enough for a failure report */
    AMPLE_TOTAL = 8 * 1024 * 1024,
};

static size_t cost_of(const struct history_run *run)
{
    return sizeof *run + run->size;
}

static void forget_oldest(struct history *history, size_t *total)
{
    struct history_run *run = history->oldest;
    history->oldest = run->next;
    history->size -= cost_of(run);
    *total -= cost_of(run);
    free(run);
}

/* Keeps the last lines that fit, or the start of a last line that does not. */
static void trim(struct lines *lines, size_t limit)
{
    if (lines->size <= limit)
        return;
    size_t cut = lines->size - limit - 1;
    cut += lines_first_size(lines->bytes + cut, lines->size - cut);
    if (cut == lines->size)
        cut = lines_whole_size(lines->bytes, lines->size - 1);
    lines_skip(lines, cut);
    if (lines->size > limit)
        lines->size = limit;
}

void history_add(struct history *history, size_t *total, struct lines lines)
{
    size_t limit = *total < AMPLE_TOTAL ? AMPLE_SIZE : SCANT_SIZE;
    bool replaces_all = lines.size > limit && lines_whole_size(lines.bytes, lines.size - limit) > 0;
    trim(&lines, limit);
    /* A run goes only when the others fill the limit, or one short line could evict a long run. */
    while (history->oldest &&
           (replaces_all || history->size - cost_of(history->oldest) + lines.size >= limit))
        forget_oldest(history, total);
    if (!history->oldest)
        history->newest = NULL;

    struct history_run *run = malloc(sizeof *run + lines.size);
    if (!run)
        return;
    *run =
        (struct history_run){NULL, lines.time, lines.sequence, (uint32_t)lines.size, lines.stream};
    memcpy(run->bytes, lines.bytes, lines.size);
    *(history->newest ? &history->newest->next : &history->oldest) = run;
    history->newest = run;
    history->size += cost_of(run);
    *total += cost_of(run);
}

void history_free(struct history *history, size_t *total)
{
    while (history->oldest)
        forget_oldest(history, total);
    history->newest = NULL;
}

struct lines history_lines(const struct history_run *run, const char *path)
{
    return (struct lines){path, run->bytes, run->size, run->time, run->sequence, run->stream};
}

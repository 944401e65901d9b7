#include "output/recent.h"

#include "output/internal.h"

#include <stdlib.h>

enum {
    AMPLE_SIZE = 64 * 1024,
    SCANT_SIZE = 2 * 1024, /* still enough for a failure report */
    AMPLE_TOTAL = 8 * 1024 * 1024,
};

static size_t cost_of(const struct recent_chunk *chunk)
{
    return sizeof *chunk + chunk->size;
}

static void forget_oldest(struct recent *recent, size_t *total)
{
    struct recent_chunk *chunk = recent->oldest;
    recent->oldest = chunk->next;
    recent->size -= cost_of(chunk);
    *total -= cost_of(chunk);
    free(chunk);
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

void recent_add(struct recent *recent, size_t *total, struct lines lines, uint8_t run)
{
    size_t limit = *total < AMPLE_TOTAL ? AMPLE_SIZE : SCANT_SIZE;
    bool replaces_all = lines.size > limit && lines_whole_size(lines.bytes, lines.size - limit) > 0;
    trim(&lines, limit);
    /* Evict a chunk only when the rest fill the limit, lest a short line evict a long chunk. */
    while (recent->oldest &&
           (replaces_all || recent->size - cost_of(recent->oldest) + lines.size >= limit))
        forget_oldest(recent, total);
    if (!recent->oldest)
        recent->newest = NULL;

    struct recent_chunk *chunk = malloc(sizeof *chunk + lines.size);
    if (!chunk)
        return;
    *chunk = (struct recent_chunk){NULL,         lines.time, lines.sequence, (uint32_t)lines.size,
                                   lines.stream, run,        false};
    memcpy(chunk->bytes, lines.bytes, lines.size);
    *(recent->newest ? &recent->newest->next : &recent->oldest) = chunk;
    recent->newest = chunk;
    recent->size += cost_of(chunk);
    *total += cost_of(chunk);
}

void recent_free(struct recent *recent, size_t *total)
{
    while (recent->oldest)
        forget_oldest(recent, total);
    recent->newest = NULL;
}

struct lines recent_lines(const struct recent_chunk *chunk, const char *path)
{
    return (struct lines){path,        chunk->bytes,    chunk->size,
                          chunk->time, chunk->sequence, chunk->stream};
}

static const struct recent_chunk *oldest_chunk(const struct log *log)
{
    return log && log->extra ? log->extra->recent.oldest : NULL;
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
                          size_t chunk_count)
{
    struct lines *chunks = calloc(chunk_count, sizeof *chunks), *next = chunks;
    if (!chunks)
        return false;
    for (size_t i = 0; i < count; i++)
        for (const struct recent_chunk *chunk = oldest_chunk(logs[i]); chunk; chunk = chunk->next)
            *next++ = recent_lines(chunk, logs[i]->path);
    qsort(chunks, chunk_count, sizeof *chunks, compare_sequences);
    for (size_t i = 0; i < chunk_count; i++)
        replay_lines(replay, chunks[i]);
    free(chunks);
    return true;
}

bool log_recent(struct log *const *logs, size_t count, size_t limit,
                void (*each)(void *context, const struct log_line *line), void *context)
{
    size_t chunk_count = 0, line_count = 0;
    for (size_t i = 0; i < count; i++) {
        for (const struct recent_chunk *chunk = oldest_chunk(logs[i]); chunk; chunk = chunk->next) {
            chunk_count++;
            line_count += lines_count(chunk->bytes, chunk->size);
        }
    }
    if (chunk_count == 0)
        return true;

    struct replay replay = {line_count > limit ? line_count - limit : 0, each, context};
    if (count > 1)
        return replay_merged(&replay, logs, count, chunk_count);
    for (const struct recent_chunk *chunk = oldest_chunk(logs[0]); chunk; chunk = chunk->next)
        replay_lines(&replay, recent_lines(chunk, logs[0]->path));
    return true;
}

void log_last_lines(struct log *log, void (*each)(void *context, const struct log_line *line),
                    void *context)
{
    const struct recent_chunk *first = oldest_chunk(log);
    while (first && first->sequence < log->extra->run_start)
        first = first->next;
    size_t count = 0;
    for (const struct recent_chunk *chunk = first; chunk; chunk = chunk->next)
        if (chunk->run == log->run)
            count += lines_count(chunk->bytes, chunk->size);
    struct replay replay = {count > LOG_LAST_LINES ? count - LOG_LAST_LINES : 0, each, context};
    for (const struct recent_chunk *chunk = first; chunk; chunk = chunk->next)
        if (chunk->run == log->run)
            replay_lines(&replay, recent_lines(chunk, log->path));
}

void log_recent_bytes(const struct log *log, size_t limit, struct buffer *out)
{
    for (const struct recent_chunk *chunk = oldest_chunk(log); chunk; chunk = chunk->next) {
        buffer_add(out, chunk->bytes, chunk->size);
        if (chunk->ended_later && chunk->bytes[chunk->size - 1] != '\n')
            buffer_add_char(out, '\n');
    }
    for (const struct pipe_reader *each = log ? log->readers : NULL; each; each = each->next)
        if (each->rest)
            buffer_add(out, each->rest->bytes, each->rest->size);
    const char *text = buffer_text(out);
    size_t start = 0, count = lines_count(text, lines_whole_size(text, out->length));
    for (; count > limit; count--)
        start += lines_first_size(text + start, out->length - start);
    if (start > 0)
        buffer_drop_front(out, start);
}

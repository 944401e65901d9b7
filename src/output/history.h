/* A member's recent lines, kept in the chunks in which they were read. A zeroed history is empty.
 */
#ifndef OUTPUT_HISTORY_H
#define OUTPUT_HISTORY_H

#include "output/lines.h"

struct history_chunk {
    struct history_chunk *next;
    usec_t time;
    uint64_t sequence;
    uint32_t size;
    enum log_stream stream;
    char bytes[];
};

struct history {
    struct history_chunk *oldest, *newest;
    size_t size;
};

/* `total` is the size of all histories together: the larger it is, the less each may keep. */
void history_add(struct history *history, size_t *total, struct lines lines);
void history_free(struct history *history, size_t *total);

struct lines history_lines(const struct history_chunk *chunk, const char *path);

#endif

/* A member's recent lines, kept in the chunks in which they were read. Zeroed, it is empty. */
#ifndef OUTPUT_RECENT_H
#define OUTPUT_RECENT_H

#include "output/lines.h"

struct recent_chunk {
    struct recent_chunk *next;
    usec_t time;
    uint64_t sequence;
    uint32_t size;
    enum log_stream stream : 8;
    uint8_t run;      /* of its pipe_reader */
    bool ended_later; /* its last line was unfinished, and then came the newline */
    char bytes[];
};

struct recent {
    struct recent_chunk *oldest, *newest;
    size_t size;
};

/* `total` is the size of all members' recent lines: the larger it is, the less each may keep. */
void recent_add(struct recent *recent, size_t *total, struct lines lines, uint8_t run);
void recent_free(struct recent *recent, size_t *total);

struct lines recent_lines(const struct recent_chunk *chunk, const char *path);

#endif

/* A chunk of lines, as one read(2) brought them. Most of the output layer never looks inside one.
 */
#ifndef OUTPUT_LINES_H
#define OUTPUT_LINES_H

#include "output/log.h"

#include <string.h>

struct lines {
    const char *path;
    const char *bytes; /* each line ends in a newline, but the last may not */
    size_t size;
    usec_t time;
    uint64_t sequence; /* of the first byte */
    enum log_stream stream;
};

static inline void lines_skip(struct lines *lines, size_t size)
{
    lines->bytes += size;
    lines->size -= size;
    lines->sequence += size;
}

/* Of the first line, with its newline. */
static inline size_t lines_first_size(const char *bytes, size_t size)
{
    const char *end = memchr(bytes, '\n', size);
    return end ? (size_t)(end - bytes) + 1 : size;
}

/* Of everything up to the last newline; 0 if there is none. */
static inline size_t lines_whole_size(const char *bytes, size_t size)
{
    const char *end = memrchr(bytes, '\n', size);
    return end ? (size_t)(end - bytes) + 1 : 0;
}

static inline size_t lines_count(const char *bytes, size_t size)
{
    size_t count = 0;
    for (size_t at = 0; at < size; at += lines_first_size(bytes + at, size - at))
        count++;
    return count;
}

/* Takes off the first line, and gives it without its LF or CRLF. */
static inline bool lines_take(struct lines *lines, struct log_line *line)
{
    if (lines->size == 0)
        return false;
    size_t size = lines_first_size(lines->bytes, lines->size), length = size;
    if (lines->bytes[length - 1] == '\n')
        length -= length > 1 && lines->bytes[length - 2] == '\r' ? 2 : 1;
    *line = (struct log_line){
        .path = lines->path,
        .text = lines->bytes,
        .length = length,
        .time = lines->time,
        .sequence = lines->sequence,
        .stream = lines->stream,
    };
    lines_skip(lines, size);
    return true;
}

#endif

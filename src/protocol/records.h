/* A long JSON list that is written and read one item at a time, so that only one is ever a tree of
 * Jansson values. Each item is a line, and an object whose only key is the record's type:
 *
 *     {"member":{"path":"db","pid":14}},
 */
#ifndef PROTOCOL_RECORDS_H
#define PROTOCOL_RECORDS_H

#include "base/buffer.h"
#include "base/error.h"

#include <jansson.h>
#include <sys/types.h>

/* Begins as {.fd = fd}. After a failure further writes do nothing, so only record_flush is checked.
 */
struct record_writer {
    int fd;
    off_t written;
    struct buffer pending;
    bool has_records;
    int failure; /* an errno */
};

/* Takes `record`, which is NULL if there was no memory to build it. */
void record_write(struct record_writer *writer, const char *type, json_t *record);
/* For what comes before and after the records. */
void record_write_text(struct record_writer *writer, const char *text);
/* Writes what is pending and frees the buffer. False, with errno, if anything has failed. */
bool record_flush(struct record_writer *writer);

/* The lines that are yet to be read. A copy reads them again. */
struct records {
    const char *next, *end;
};

/* Moves past the next record of that type, and skips those of other types. `*record` is for
 * json_decref, or NULL if there are no more. False if it cannot be parsed. */
bool record_read(struct records *records, const char *type, json_t **record, struct error *error);

typedef bool record_visitor(void *context, json_t *record, struct error *error);

/* Visits every record of that type, even after a failure. `error` is then the first one. */
bool records_visit(struct records records, const char *type, record_visitor *visit, void *context,
                   struct error *error);

#endif

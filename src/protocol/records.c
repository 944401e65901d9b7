#include "protocol/records.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { WRITE_SIZE = 64 << 10 };

static void write_pending(struct record_writer *writer)
{
    struct buffer *pending = &writer->pending;
    if (pending->failed && !writer->failure)
        writer->failure = ENOMEM;
    for (size_t done = 0; done < pending->length && !writer->failure;) {
        ssize_t size =
            pwrite(writer->fd, pending->data + done, pending->length - done, writer->written);
        if (size <= 0) {
            writer->failure = size < 0 ? errno : EIO;
            break;
        }
        done += (size_t)size;
        writer->written += size;
    }
    buffer_clear(pending);
}

static int collect(const char *bytes, size_t size, void *context)
{
    struct record_writer *writer = context;
    buffer_add(&writer->pending, bytes, size);
    if (writer->pending.length >= WRITE_SIZE)
        write_pending(writer);
    return writer->failure ? -1 : 0;
}

void record_write_text(struct record_writer *writer, const char *text)
{
    collect(text, strlen(text), writer);
}

void record_write(struct record_writer *writer, const char *type, json_t *record)
{
    record_write_text(writer, writer->has_records ? ",\n{\"" : "\n{\"");
    record_write_text(writer, type);
    record_write_text(writer, "\":");
    if (json_dump_callback(record, collect, writer, JSON_COMPACT) < 0 && !writer->failure)
        writer->failure = ENOMEM;
    record_write_text(writer, "}");
    writer->has_records = true;
    json_decref(record);
}

bool record_flush(struct record_writer *writer)
{
    write_pending(writer);
    buffer_free(&writer->pending);
    errno = writer->failure;
    return !writer->failure;
}

/* Where the record begins, if the line holds one of that type; else NULL. */
static const char *find_record(const char *line, const char *end, const char *type)
{
    const char *const parts[] = {"{\"", type, "\":"};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        size_t length = strlen(parts[i]);
        if ((size_t)(end - line) < length || memcmp(line, parts[i], length) != 0)
            return NULL;
        line += length;
    }
    return line;
}

bool record_read(struct records *records, const char *type, json_t **record, struct error *error)
{
    *record = NULL;
    while (records->next < records->end) {
        const char *line = records->next;
        const char *newline = memchr(line, '\n', (size_t)(records->end - line));
        records->next = newline ? newline + 1 : records->end;
        const char *start = find_record(line, records->next, type);
        if (!start)
            continue;
        json_error_t fault;
        *record = json_loadb(start, (size_t)(records->next - start),
                             JSON_DISABLE_EOF_CHECK | JSON_ALLOW_NUL, &fault);
        return *record || error_set(error, "cannot read a \"%s\" record: %s", type,
                                    fault.text[0] ? fault.text : "out of memory");
    }
    return true;
}

bool records_visit(struct records records, const char *type, record_visitor *visit, void *context,
                   struct error *error)
{
    bool whole = true;
    struct error later;
    while (records.next < records.end) {
        struct error *report = whole ? error : &later;
        json_t *record;
        whole &= record_read(&records, type, &record, report) &&
                 (!record || visit(context, record, report));
        json_decref(record);
    }
    return whole;
}

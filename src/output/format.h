/* How lines and messages look at their destination. */
#ifndef OUTPUT_FORMAT_H
#define OUTPUT_FORMAT_H

#include "base/buffer.h"
#include "output/lines.h"

enum format_kind {
    FORMAT_PLAIN,    /* every byte as it came; only a timestamp may be added */
    FORMAT_PREFIXED, /* "PATH | text" */
    FORMAT_TERMINAL, /* the same, aligned, and with control characters made harmless */
    FORMAT_JSON,
    FORMAT_SYSLOG,
    FORMAT_JOURNAL, /* the path, a NUL and the text, for fd_writer_send_entry */
};

/* The members that have a colour to themselves, by the hashes of their paths. */
struct palette {
    uint64_t owners[10];
    size_t count;
};

struct format {
    enum format_kind kind;
    bool timestamps;
    bool colour;                   /* FORMAT_TERMINAL */
    size_t path_width;             /* FORMAT_TERMINAL */
    const struct palette *palette; /* FORMAT_TERMINAL; or NULL */
};

/* What stands before each of these lines. */
void format_prefix(struct buffer *out, const struct format *format, const struct lines *lines);
/* Takes lines off the front until `out` has grown past `size`. */
void format_lines(struct buffer *out, size_t size, const struct format *format,
                  const struct buffer *prefix, struct lines *lines);

/* For FORMAT_PREFIXED, FORMAT_TERMINAL and FORMAT_JSON. */
void format_message(struct buffer *out, const struct format *format,
                    const struct output_message *message, usec_t time);

#endif

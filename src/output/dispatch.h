/* Hands what a tap has read to everyone who wants it, and applies `log_overflow`. */
#ifndef OUTPUT_DISPATCH_H
#define OUTPUT_DISPATCH_H

#include "output/pipe_reader.h"

/* Whole lines, but for a last one that cannot wait for its end. */
void dispatch_pass(struct pipe_reader *reader, const char *bytes, size_t size);
/* Whether the tap should not be read again until its sink has room. */
bool dispatch_must_wait(const struct pipe_reader *reader);

#endif

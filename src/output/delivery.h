/* Hands what a tap has read to everyone who wants it, and applies `log_overflow`. */
#ifndef OUTPUT_DELIVERY_H
#define OUTPUT_DELIVERY_H

#include "output/tap.h"

/* Whole lines, but for a last one that cannot wait for its end. */
void delivery_pass(struct tap *tap, const char *bytes, size_t size);
/* Whether the tap should not be read again until its sink has room. */
bool delivery_must_wait(const struct tap *tap);

#endif

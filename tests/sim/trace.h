/* What has happened in the present history, and the first rule that it broke. */
#ifndef SIM_TRACE_H
#define SIM_TRACE_H

#include "machine.h"

/* Lines are kept only if `keeps`: a failed history is simply run again for them. */
void trace_begin(const struct machine *machine, bool keeps);
void trace_note(const char *format, ...) PRINTF_LIKE(1, 2);
void trace_note_tree(const struct spec *spec);

/* Only the first counts: the rest may follow from it. */
void trace_violation(const char *rule, const char *format, ...) PRINTF_LIKE(2, 3);
bool trace_has_violation(void);
/* The last `lines` before the violation, and the violation. */
void trace_print(size_t lines);

#endif

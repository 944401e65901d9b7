/* How the files on disk differ from what runs: the plan of a reload, and the warning of a restart.
 */
#ifndef CONTROL_CHANGES_H
#define CONTROL_CHANGES_H

#include "control/call.h"

/* `changes` and `warnings`, for a reload to `spec`. */
void changes_describe(struct buffer *out, const struct call *call, const struct spec *spec,
                      const struct buffer *warnings);
/* `warnings`, if the files on disk have other settings for what the call restarts. */
void changes_warn_of_restart(struct buffer *out, const struct call *call);

#endif

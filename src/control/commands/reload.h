/* What `scale` shares with `reload`. */
#ifndef CONTROL_COMMANDS_RELOAD_H
#define CONTROL_COMMANDS_RELOAD_H

#include "control/call.h"

/* Makes the request, and answers with the changes when it is over. `derived` is as in
 * struct reload_options. */
void reload_begin(const struct call *call, struct spec *spec, const struct buffer *warnings,
                  bool derived);

#endif

/* `exec` and `with`. The daemon runs the command on our own three streams, and we stand in for it:
 * we pass it our signals, stop when the terminal stops us, and exit with its status. */
#ifndef SCOPECTL_TRANSIENT_H
#define SCOPECTL_TRANSIENT_H

#include "scopectl/client.h"

void transient_exec(struct client *client);
void transient_with(struct client *client);

#endif

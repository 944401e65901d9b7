/* `exec` and `with`. The daemon runs the command on our own three streams, and we stand in for it:
 * we pass it our signals, stop when the terminal stops us, and exit with its status. */
#ifndef SCOPECTL_ATTACH_H
#define SCOPECTL_ATTACH_H

#include "scopectl/client.h"

void attach_exec(struct client *client);
void attach_with(struct client *client);

#endif

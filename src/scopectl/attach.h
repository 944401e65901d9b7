/* `attach`: relays between our standard streams and a member's terminal or stdin. */
#ifndef SCOPECTL_ATTACH_H
#define SCOPECTL_ATTACH_H

#include "scopectl/client.h"

void attach_run(struct client *client);

#endif

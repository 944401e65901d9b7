/* `up` and `down`: the life of a project's daemon. */
#ifndef SCOPECTL_UP_H
#define SCOPECTL_UP_H

#include "scopectl/client.h"

void up_run(struct client *client);
void up_take_down(struct client *client);

#endif

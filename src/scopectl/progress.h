/* While a request is under way, a terminal shows who is being waited for, and for how long yet. */
#ifndef SCOPECTL_PROGRESS_H
#define SCOPECTL_PROGRESS_H

#include "scopectl/client.h"

/* Returns when the answer is there to be read, with the terminal as it was. Anywhere but on a
 * terminal it returns at once. */
void progress_show(struct client *client, const char *activity);

#endif

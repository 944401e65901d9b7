/* `top`: the live tree on the whole screen. model.h knows the daemon, frame.h lays out what it
 * knows as lines of text, and only top.c knows ncurses. */
#ifndef SCOPECTL_TOP_TOP_H
#define SCOPECTL_TOP_TOP_H

#include "scopectl/client.h"

void top_run(struct client *client);

#endif

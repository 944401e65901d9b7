/* The commands that change the tree. A terminal sees their progress and a word at the end; a
 * script gets the exit status, and hears only of what went wrong. */
#ifndef SCOPECTL_CHANGE_H
#define SCOPECTL_CHANGE_H

#include "scopectl/client.h"

void change_start(struct client *client);
void change_stop(struct client *client);
void change_restart(struct client *client);
void change_reload(struct client *client);
void change_scale(struct client *client);
void change_shutdown(struct client *client);
void change_upgrade(struct client *client);
void change_signal(struct client *client);

#endif

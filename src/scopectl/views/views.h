/* The read-only commands. Each has a file of its name, but `health` and `wait` are in status.c. */
#ifndef SCOPECTL_VIEWS_VIEWS_H
#define SCOPECTL_VIEWS_VIEWS_H

#include "scopectl/client.h"

void view_events(struct client *client);
void view_health(struct client *client);
void view_history(struct client *client);
void view_inspect(struct client *client);
void view_logs(struct client *client);
void view_metrics(struct client *client);
void view_status(struct client *client);
void view_timeline(struct client *client);
void view_wait(struct client *client);
void view_web(struct client *client);

#endif

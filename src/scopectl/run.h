/* `run`: shows a job's output, and exits with its status. */
#ifndef SCOPECTL_RUN_H
#define SCOPECTL_RUN_H

#include "scopectl/client.h"

void run_job(struct client *client);

#endif

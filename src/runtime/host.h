/* Joins the core to process/: the functions that the core calls, and the handlers of a
 * proc_tree's events, whose owner is a task. */
#ifndef RUNTIME_HOST_H
#define RUNTIME_HOST_H

#include "runtime/internal.h"

extern const struct host host_functions;
extern const struct proc_tree_events host_process_events;

/* For runtime.observer. */
void host_observe(struct observer *observer, const struct event *event);

#endif

/* The daemon's processes as supervisord would see them: the result of `getTable`, which
 * docs/protocol.md describes. Only a daemon that runs as supervisord keeps one. For any other it is
 * derived from `status`, and has "is_derived". */
#ifndef GATEWAY_RPC_PROCESSES_H
#define GATEWAY_RPC_PROCESSES_H

#include "gateway/query.h"
#include "supervisord/rpc/faults.h"

/* `table` is lent. If it is NULL, `problem` says why. */
typedef void processes_on_fetched(void *context, json_t *table, const char *problem);

/* Unless `name` is NULL, the table may lack what is outside that process's group. A derived table
 * names log files only if `needs_logs`. */
void processes_fetch(struct exchange *exchange, const char *name, bool needs_logs,
                     processes_on_fetched *on_fetched, void *context);

/* False for NULL, and while the daemon shuts down or restarts. */
bool processes_are_served(const json_t *table);
/* The process "group:name", or "name" in the group of that name; or NULL. */
const json_t *processes_find(const json_t *table, const char *name);
/* How long the group's name is in "group:" or "group:*"; -1 if `name` means one process. */
int processes_group_length(const char *name);

/* A request for one of the methods that the daemon carries out itself. Takes `params`. */
json_t *processes_request(const char *method, json_t *params);

#endif

/* An error in the tree. The same record reaches the log, clients, `events` and `on_error`. */
#ifndef CORE_FAULT_H
#define CORE_FAULT_H

#include "base/error.h"
#include "protocol/names.h"

#include <stdbool.h>
#include <stddef.h>

/* Why the member was being stopped. What goes wrong outside a stop has CAUSE_FAILURE. */
enum stop_cause {
    CAUSE_FAILURE,
    CAUSE_SIGNAL,
    CAUSE_MANUAL,
    CAUSE_ROLLBACK,
    CAUSE_RELOAD,
    CAUSE_CLIENT_EXIT,
    CAUSE_EXIT, /* member.cause has three bits */
};

struct fault {
    const char *path;
    const char *message; /* reads on from the path: "exited with status 3" */
    enum fault_code code;
    enum stop_cause phase;
    bool final;        /* the member has failed for good */
    bool ends_overlap; /* the new run of an overlap has failed, and the old one goes on */
    bool is_of_retiring_run;
};

const char *stop_cause_name(enum stop_cause cause);

/* For a member whose logs, sockets or watches could not be opened. */
enum fault_code fault_of_opening(const struct error *error);
/* Whether no process came to run. */
bool fault_precedes_exec(enum fault_code code);

/* Whether it leaves a stop incomplete. Needing SIGKILL does not. */
bool fault_spoils_stop(enum fault_code code);

/* One allocation, for free(), or NULL. */
struct fault *fault_copy(const struct fault *fault);

/* Copies of faults. NULL is the empty list. */
struct fault_list {
    size_t count, capacity;
    struct fault *items[];
};

/* Keeps what memory and a generous bound allow: the log has them all. */
void fault_list_add(struct fault_list **list, const struct fault *fault);
void fault_list_add_all(struct fault_list **list, const struct fault_list *more);
void fault_list_clear(struct fault_list **list);

#endif

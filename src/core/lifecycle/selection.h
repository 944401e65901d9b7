/* Computes the set of members that a start or a stop affects: scopes, needs and dependents. The set
 * is linked through the members, so it needs no memory and only one can exist at a time: call
 * selection_end before the core takes another step. */
#ifndef CORE_LIFECYCLE_SELECTION_H
#define CORE_LIFECYCLE_SELECTION_H

#include "core/member.h"

enum mark {
    MARK_NONE,
    MARK_STANDBY, /* its sockets are to listen */
    MARK_ALONE,   /* the member itself, but of a scope's members only those that are selected */
    MARK_WHOLE,   /* with all in it that starts by itself */
};

struct selection {
    struct member *first, *last;
};

#define SELECTION_EACH(each, selection) \
    for (struct member *each = (selection)->first; each; each = each->next_marked)

/* Selects the member to be started, with the scopes that it lies in. */
void selection_add_alone(struct selection *selection, struct member *member);
/* The same, with what starts by itself in it. */
void selection_add_to_start(struct selection *selection, struct member *member);
/* The same if it starts by itself; else it may be selected to stand by. */
void selection_add_if_automatic(struct selection *selection, struct member *member);
/* Adds what those selected need, directly or not, as far as it lies within `limit`. */
void selection_add_needs(struct selection *selection, const struct member *limit);
/* The desired state that the member's mark stands for. */
enum desired selection_desired(const struct member *member);
/* Calls desired_start on each selected member whose desired state is below that. */
void selection_start(const struct selection *selection);

void selection_add_to_stop(struct selection *selection, struct member *member);
/* Adds all that lies within those selected, and what needs any of it. */
void selection_add_dependents(struct selection *selection);

bool selection_has(const struct member *member);
/* For a selected member: whether its scope is outside the selection. */
bool selection_is_top(const struct member *member);
size_t selection_count(const struct selection *selection);

void selection_end(struct selection *selection);

/* Starts a scope without a request: to recover, or for exec and with. Needs outside the
 * scope are not started. */
void selection_start_scope(struct member *scope);

#endif

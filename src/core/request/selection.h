/* Works out whom a start or a stop takes along. A selection is linked through the members, so it
 * needs no memory, and there can be only one at a time: end it before the core goes on. */
#ifndef CORE_REQUEST_SELECTION_H
#define CORE_REQUEST_SELECTION_H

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
/* What the selection wants of a member. */
enum desired selection_desired(const struct member *member);
/* Raises each that is selected to that wish. */
void selection_raise(const struct selection *selection);

void selection_add_to_stop(struct selection *selection, struct member *member);
/* Adds all that lies within those selected, and what needs any of it. */
void selection_add_dependents(struct selection *selection);

bool selection_has(const struct member *member);
/* For one that is selected: its scope is not. */
bool selection_is_top(const struct member *member);
size_t selection_count(const struct selection *selection);

void selection_end(struct selection *selection);

/* Selects and raises a scope that opens with no request. Nothing outside it is touched. */
void selection_raise_scope(struct member *scope);

#endif

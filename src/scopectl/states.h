/* The states that the daemon reports, and how each looks. */
#ifndef SCOPECTL_STATES_H
#define SCOPECTL_STATES_H

#include "scopectl/canvas.h"

struct state {
    const char *name;
    enum style style;
    const char *symbol; /* so that a state can be told without colour */
};

enum { STATE_COUNT = 12 };

/* The most worrying first. */
extern const struct state states[STATE_COUNT];

/* NULL if there is none. */
const struct state *state_find(const char *name, size_t length);
const char *state_suggest(const char *typed);
/* These two also take a state that only a later daemon knows. */
enum style state_style(const char *name);
const char *state_symbol(const char *name);

#endif

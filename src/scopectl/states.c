#include "scopectl/states.h"

#include "base/suggest.h"

#include <string.h>

const struct state states[STATE_COUNT] = {
    {"failed", STYLE_BAD, "✗", .of_scopes = true, .of_processes = true},
    {"backoff", STYLE_BAD, "↻", .of_processes = true},
    {"stopping", STYLE_BUSY, "▼", .of_processes = true},
    {"starting", STYLE_BUSY, "▲", .of_scopes = true, .of_processes = true},
    {"waiting", STYLE_BUSY, "◌", .of_processes = true},
    {"running", STYLE_GOOD, "●", .of_processes = true},
    {"done", STYLE_GOOD, "✓", .of_processes = true},
    {"stopped", STYLE_DIM, "○", .of_processes = true},
    {"disposing", STYLE_BUSY, "▼", .of_scopes = true},
    {"active", STYLE_GOOD, "●", .of_scopes = true},
    {"disposed", STYLE_DIM, "○", .of_scopes = true},
    {"inactive", STYLE_DIM, "○", .of_scopes = true},
};

const struct state *state_find(const char *name, size_t length)
{
    for (const struct state *state = states; length && state < states + STATE_COUNT; state++)
        if (state->name[0] == name[0] && !strncmp(state->name, name, length) &&
            !state->name[length])
            return state;
    return NULL;
}

const char *state_suggest(const char *typed)
{
    struct suggestion suggestion = {.typed = typed};
    for (size_t i = 0; i < STATE_COUNT; i++)
        suggestion_consider(&suggestion, states[i].name);
    return suggestion.best;
}

enum style state_style(const char *name)
{
    const struct state *state = state_find(name, strlen(name));
    return state ? state->style : STYLE_PLAIN;
}

const char *state_symbol(const char *name)
{
    const struct state *state = state_find(name, strlen(name));
    return state ? state->symbol : "?";
}

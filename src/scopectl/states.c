#include "scopectl/format.h"

#include "base/suggest.h"

#include <string.h>

const struct state states[STATE_COUNT] = {
    {"failed", STYLE_BAD, "✗"},    {"backoff", STYLE_BAD, "↻"},  {"stopping", STYLE_BUSY, "▼"},
    {"starting", STYLE_BUSY, "▲"}, {"waiting", STYLE_BUSY, "◌"}, {"running", STYLE_GOOD, "●"},
    {"done", STYLE_GOOD, "✓"},     {"stopped", STYLE_DIM, "○"},  {"disposing", STYLE_BUSY, "▼"},
    {"active", STYLE_GOOD, "●"},   {"disposed", STYLE_DIM, "○"}, {"inactive", STYLE_DIM, "○"},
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

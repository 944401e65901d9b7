/* Restores an upgrade state into a core that never runs, for the unit tests and the fuzzer. */
#ifndef TESTS_STATE_CHECK_H
#define TESTS_STATE_CHECK_H

#include "core/request.h"
#include "upgrade/state.h"
#include "upgrade/tree.h"

static void attach_for_nobody(UNUSED void *context, struct member *scope, struct spec *spec)
{
    core_add_transient(scope, spec, (struct reply){0});
}

static usec_t read_clock(UNUSED struct host *host)
{
    return monotonic_now();
}

static void forget_task(UNUSED struct host *host, UNUSED struct task *task)
{
}

static void forget_member(UNUSED struct host *host, UNUSED struct member *member)
{
}

static bool state_check(const struct state *state, struct error *error)
{
    struct spec *spec = tree_read_spec(state->records, error);
    if (!spec)
        return false;
    /* A core that never runs asks nothing else of its host. */
    struct host host = {.now = read_clock, .release = forget_task, .close = forget_member};
    struct core *core = core_new(spec, &host);
    spec_release(spec);
    if (!core)
        return error_set(error, "out of memory");
    bool whole = tree_restore(core, state->records, attach_for_nobody, NULL, error);
    core_free(core);
    return whole;
}

#endif

/* Reads a state as the preflight does. A spec that was read must survive the next upgrade.
 */
#include "../unit/state_check.h"
#include "fuzz.h"
#include "upgrade/state.h"
#include "upgrade/tree.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static struct spec *save_and_read(const struct spec *spec)
{
    struct error error;
    struct record_writer writer = state_begin();
    specs_save(spec, NULL, &writer);
    int fd = state_finish(&writer, json_object(), &error);
    struct state *state = state_read(fd, &error);
    struct spec *again = state ? tree_read_spec(state->records, &error) : NULL;
    state_free(state);
    close(fd);
    return again;
}

static void check_round_trip(struct spec *spec)
{
    struct spec *again = save_and_read(spec);
    if (!again || again->count != spec->count)
        abort();
    for (size_t i = 0; i < spec->count; i++)
        if (spec_node_differs(spec->nodes[i], again->nodes[i]))
            abort();
    spec_release(again);
    spec_release(spec);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int fd = memfd_create("state", 0);
    if (fd < 0 || write(fd, data, size) < 0)
        abort();
    struct error error;
    struct state *state = state_read(fd, &error);
    if (state && state_check(state, &error))
        check_round_trip(tree_read_spec(state->records, &error));
    state_free(state);
    close(fd);
    return 0;
}

/* Reads a state as a new binary's trial does. A spec that was read must survive the next upgrade.
 */
#include "fuzz.h"
#include "scoped/upgrade/specs.h"
#include "scoped/upgrade/state.h"
#include "scoped/upgrade/tree.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static void check_round_trip(struct spec *spec)
{
    json_t *first = specs_save(spec);
    struct spec *again = specs_read(first, &(struct error){0});
    json_t *second = again ? specs_save(again) : NULL;
    if (!json_equal(first, second))
        abort();
    json_decref(first);
    json_decref(second);
    spec_release(again);
    spec_release(spec);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int fd = memfd_create("state", 0);
    if (fd < 0 || write(fd, data, size) < 0)
        abort();
    struct error error;
    json_t *state = state_read(fd, &error);
    if (state && state_check(state, &error))
        check_round_trip(tree_read_spec(json_object_get(state, "tree"), &error));
    json_decref(state);
    close(fd);
    return 0;
}

/* A member's saved log is restored or refused, and what was restored can be saved again. */
#include "fuzz.h"
#include "output/save.h"

#include <ev.h>
#include <stdlib.h>
#include <unistd.h>

/* The input must not name descriptors of the fuzzer's. */
static void give_pipes(json_t *state)
{
    json_t *pipes = json_object_get(state, "pipes");
    for (size_t i = 0; i < json_array_size(pipes); i++) {
        int ends[2] = {-1, -1};
        if (i == 0 && pipe(ends) == 0)
            close(ends[1]);
        if (json_object_set_new(json_array_get(pipes, i), "fd", json_integer(ends[0])) < 0)
            close(ends[0]);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    json_t *state = json_loadb((const char *)data, size, 0, NULL), *descriptors = json_array();
    struct ev_loop *loop = ev_loop_new(0);
    struct error error;
    struct output *output = output_new(loop, &(struct output_options){0}, &error);
    struct log *log = NULL;

    give_pipes(state);
    int fd = (int)json_integer_value(
        json_object_get(json_array_get(json_object_get(state, "pipes"), 0), "fd"));
    if (state && log_restore(output, &log, state, &error)) {
        json_t *again = log_save(log, descriptors);
        if (!again)
            abort();
        json_decref(again);
    }
    log_remove(log);
    if (fd > STDERR_FILENO)
        close(fd); /* if the log did not take it */
    output_free(output);
    ev_loop_destroy(loop);
    json_decref(descriptors);
    json_decref(state);
    return 0;
}

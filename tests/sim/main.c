/* sim [COUNT [FIRST-SEED [TRACE-LINES]]]: runs that many histories, and stops at the first that
 * breaks a rule. */
#include "history.h"
#include "trace.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_COUNT = 10000, DEFAULT_LINES = 40 };

static uint64_t argument(int argc, char **argv, int index, uint64_t otherwise)
{
    return index < argc ? strtoull(argv[index], NULL, 10) : otherwise;
}

int main(int argc, char **argv)
{
    uint64_t count = argument(argc, argv, 1, DEFAULT_COUNT), first = argument(argc, argv, 2, 1);
    for (uint64_t seed = first; seed - first < count; seed++) {
        if (history_run(seed, false))
            continue;
        history_run(seed, true);
        trace_print(argument(argc, argv, 3, DEFAULT_LINES));
        printf("seed %" PRIu64 " fails; for all of it: %s 1 %" PRIu64 " 4000\n", seed, argv[0],
               seed);
        puts("sim: 0 passed, 1 failed");
        return EXIT_FAILURE;
    }
    printf("%" PRIu64 " histories from seed %" PRIu64 " keep the rules\n", count, first);
    puts("sim: 1 passed, 0 failed");
    return EXIT_SUCCESS;
}

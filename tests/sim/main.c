/* sim [COUNT [FIRST-SEED [TRACE-LINES]]]: runs that many histories, and stops at the first that
 * breaks a rule. It also fails if the checker could judge the order too seldom. */
#include "checker.h"
#include "history.h"
#include "trace.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_COUNT = 10000, DEFAULT_LINES = 40 };
/* Fewer histories than this say too little about the share. */
enum { LEAST_PERCENT_JUDGED = 90, LEAST_COUNT_FOR_SHARE = 5000 };

static uint64_t argument(int argc, char **argv, int index, uint64_t otherwise)
{
    return index < argc ? strtoull(argv[index], NULL, 10) : otherwise;
}

static bool report_share(const char *what, struct tally tally)
{
    double percent = tally.all ? 100.0 * (double)tally.judged / (double)tally.all : 0;
    printf("the order was judged at %lu of %lu %s (%.1f%%)\n", tally.judged, tally.all, what,
           percent);
    return percent >= LEAST_PERCENT_JUDGED;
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
    bool enough = report_share("starts", checker_tally.starts);
    enough &= report_share("stops", checker_tally.stops);
    if (!enough && count >= LEAST_COUNT_FOR_SHARE) {
        printf("that is less than %d%%\nsim: 0 passed, 1 failed\n", LEAST_PERCENT_JUDGED);
        return EXIT_FAILURE;
    }
    puts("sim: 1 passed, 0 failed");
    return EXIT_SUCCESS;
}

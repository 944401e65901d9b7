/* A schedule that is accepted comes, and each run is later than the last and on a minute. */
#include "fuzz.h"

#include "spec/cron.h"

#include <stdlib.h>
#include <string.h>

enum { BEFORE_SPRING_CHANGE = 1774742400, BEFORE_AUTUMN_CHANGE = 1792886400, RUNS = 3 };

static void check_runs(const struct cron *cron, time_t moment)
{
    for (int i = 0; i < RUNS; i++) {
        time_t next = cron_next(cron, moment);
        if (next <= moment || next % 60 != 0)
            abort();
        moment = next;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    struct cron cron;
    struct error error;
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
    if (cron_parse(text, &cron, &error)) {
        check_runs(&cron, BEFORE_SPRING_CHANGE);
        check_runs(&cron, BEFORE_AUTUMN_CHANGE);
    }
    free(text);
    return 0;
}

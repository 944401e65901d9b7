/* Counts and reports the lines that never reached their destination. */
#include "output/internal.h"

#include <inttypes.h>

uint64_t log_dropped(const struct log *log)
{
    if (!log || !log->extra)
        return 0;
    const struct sink *out = log->sinks[0], *err = log->sinks[1];
    return log->extra->drops.count + (out ? out->lost_lines : 0) +
           (err && err != out ? err->lost_lines : 0);
}

void drops_add(struct log *log, size_t count, bool by_stall)
{
    if (count == 0 || !log_provide_extra(log))
        return;
    struct drops *drops = &log->extra->drops;
    drops->count += count;
    if (by_stall && list_is_empty(&drops->link)) {
        drops->ticks = 0;
        list_append(&log->output->dropping, &drops->link);
        output_start_ticking(log->output);
    }
}

void drops_report(struct drops *drops)
{
    uint64_t count = drops->count - drops->reported;
    if (count == 0)
        return;
    drops->reported = drops->count;
    output_say(drops->log->output, LEVEL_WARNING, drops->log->path,
               "dropped %" PRIu64 " line%s that its log did not take", count,
               count == 1 ? "" : "s");
}

void drops_tick(struct output *output)
{
    LIST_EACH_SAFE (link, &output->dropping) {
        struct drops *drops = CONTAINER_OF(link, struct drops, link);
        struct sink *const *sinks = drops->log->sinks;
        bool is_over = !sink_is_congested(sinks[0]) && !sink_is_congested(sinks[1]);
        bool is_due = (drops->ticks & (drops->ticks + 1)) == 0; /* at 0, 1, 3, 7, ... */
        drops->ticks++;
        if (is_over || is_due)
            drops_report(drops);
        if (is_over)
            list_remove(link);
    }
}

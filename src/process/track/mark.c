#include "process/track/mark.h"

#include "base/duration.h"
#include "base/macros.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <unistd.h>

/* From the top: this tag, the daemon, the slot. No limit that a person would set looks like it. */
enum { TAG = 0x5c, TAG_SHIFT = 32 + MARK_SLOT_BITS };

static const struct carrier {
    int resource;
    const char *label; /* in /proc/PID/limits */
} carriers[] = {{RLIMIT_LOCKS, "Max file locks"}, {RLIMIT_RSS, "Max resident set"}};

static uint64_t encode(uint32_t daemon, uint32_t slot)
{
    return (uint64_t)TAG << TAG_SHIFT | (uint64_t)daemon << MARK_SLOT_BITS | slot;
}

static bool decode(uint64_t mark, uint32_t daemon, uint32_t *slot)
{
    *slot = mark & ((1U << MARK_SLOT_BITS) - 1);
    return mark == encode(daemon, *slot);
}

struct marker mark_new_marker(uint32_t daemon)
{
    struct marker marker = {.daemon = daemon, .resource = -1, .outer = getenv("SCOPED_MARK")};
    for (size_t i = 0; i < COUNT_OF(carriers); i++) {
        struct rlimit64 limit;
        if (getrlimit64(carriers[i].resource, &limit) < 0 || limit.rlim_max != RLIM64_INFINITY)
            continue;
        marker.resource = carriers[i].resource;
        if (limit.rlim_cur >> TAG_SHIFT != TAG)
            break;
    }
    return marker;
}

uint32_t mark_random_daemon_id(void)
{
    uint32_t daemon;
    if (getrandom(&daemon, sizeof daemon, GRND_NONBLOCK) == sizeof daemon)
        return daemon;
    return (uint32_t)monotonic_now() ^ (uint32_t)getpid() << 16;
}

void mark_format_variable(const struct marker *marker, uint32_t slot,
                          char variable[MARK_VARIABLE_SIZE])
{
    snprintf(variable, MARK_VARIABLE_SIZE, MARK_VARIABLE "%" PRIx64 "%s%s",
             encode(marker->daemon, slot), marker->outer ? "," : "",
             marker->outer ? marker->outer : "");
}

void mark_self(const struct marker *marker, uint32_t slot)
{
    struct rlimit64 limit = {encode(marker->daemon, slot), RLIM64_INFINITY};
    if (marker->resource >= 0)
        setrlimit64(marker->resource, &limit);
}

/* Another user's limits are closed to prlimit, but open in /proc. */
static uint64_t read_limit(struct procfs *procfs, pid_t pid, const struct carrier *carrier)
{
    struct rlimit64 limit;
    if (prlimit64(pid, carrier->resource, NULL, &limit) == 0)
        return limit.rlim_cur;

    char text[2048];
    if (errno == ESRCH || !procfs_read(procfs, pid, "limits", text, sizeof text))
        return 0;
    const char *line = strstr(text, carrier->label);
    return line ? strtoull(line + strlen(carrier->label), NULL, 10) : 0;
}

bool mark_read(struct procfs *procfs, pid_t pid, uint32_t daemon, uint32_t *slot)
{
    for (size_t i = 0; i < COUNT_OF(carriers); i++)
        if (decode(read_limit(procfs, pid, &carriers[i]), daemon, slot))
            return true;

    char marks[MARK_VARIABLE_SIZE];
    if (!procfs_variable(procfs, pid, MARK_VARIABLE, marks, sizeof marks))
        return false;
    for (char *at = marks;; at++) {
        if (decode(strtoull(at, &at, 16), daemon, slot))
            return true;
        if (*at != ',')
            return false;
    }
}

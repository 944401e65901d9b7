/* For LD_PRELOAD: moves the wall clock by the microseconds that the link $FALSE_CLOCK holds as its
 * target. The link is read each time, so a test steps the clock by replacing it. */
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define UNINSTRUMENTED __attribute__((no_sanitize("address", "undefined")))

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's are reserved

UNINSTRUMENTED static long long shift(void)
{
    const char *link = getenv("FALSE_CLOCK");
    char text[32] = "";
    return link && readlink(link, text, sizeof text - 1) > 0 ? strtoll(text, NULL, 10) : 0;
}

UNINSTRUMENTED int clock_gettime(clockid_t clock, struct timespec *now)
{
    if (syscall(SYS_clock_gettime, clock, now) != 0)
        return -1;
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE) {
        long long moment = now->tv_sec * 1000000LL + now->tv_nsec / 1000 + shift();
        now->tv_sec = moment / 1000000;
        now->tv_nsec = moment % 1000000 * 1000;
    }
    return 0;
}

UNINSTRUMENTED int gettimeofday(struct timeval *restrict now, void *restrict zone)
{
    struct timespec precise = {0};
    (void)zone;
    clock_gettime(CLOCK_REALTIME, &precise);
    *now = (struct timeval){precise.tv_sec, precise.tv_nsec / 1000};
    return 0;
}

UNINSTRUMENTED time_t time(time_t *now)
{
    struct timespec precise = {0};
    clock_gettime(CLOCK_REALTIME, &precise);
    if (now)
        *now = precise.tv_sec;
    return precise.tv_sec;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)

#include "record.h"

#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* RECORD in trial.py has the same layout. */
static struct {
    char name[16];
    int32_t event, pid;
    int64_t nanoseconds;
} entry;
static int file;

const char *record_open(char *argument)
{
    const char *mode = strsep(&argument, ","), *name = strsep(&argument, ",");

    if (!argument || (file = open(argument, O_WRONLY | O_APPEND)) < 0)
        _exit(2);
    strncpy(entry.name, name, sizeof entry.name - 1);
    return mode;
}

void record(enum event event)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    entry.event = event;
    entry.pid = getpid();
    entry.nanoseconds = now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
    if (write(file, &entry, sizeof entry) != sizeof entry)
        _exit(2);
}

void record_start_and_wait(int number)
{
    sigset_t set;

    sigemptyset(&set);
    sigaddset(&set, number);
    sigprocmask(SIG_SETMASK, &set, NULL);
    record(EVENT_START);
    sigwait(&set, &number);
}

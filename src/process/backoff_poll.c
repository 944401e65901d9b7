#include "process/backoff_poll.h"

#include <stdarg.h>
#include <stdio.h>

#define SHORTEST_WAIT_SECONDS 0.0005
#define LONGEST_WAIT_SECONDS 0.02

void backoff_poll_restart(ev_timer *poll)
{
    poll->repeat = SHORTEST_WAIT_SECONDS;
}

void backoff_poll_wait(struct ev_loop *loop, ev_timer *poll)
{
    ev_now_update(loop);
    ev_timer_again(loop, poll);
    if (poll->repeat < LONGEST_WAIT_SECONDS)
        poll->repeat *= 1.5;
}

void backoff_poll_note(const struct proc_manager_progress *progress, const char *path,
                       const char *format, ...)
{
    char message[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    progress->note(progress->context, path, message);
}

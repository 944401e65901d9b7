#include "base/pid.h"

#include <errno.h>
#include <poll.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { POLL_MS = 5 };

bool pid_ends_within(pid_t pid, int milliseconds)
{
    int pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
    if (pidfd >= 0) {
        bool ended = poll(&(struct pollfd){.fd = pidfd, .events = POLLIN}, 1, milliseconds) > 0;
        close(pidfd);
        return ended;
    }
    for (; getpgid(pid) >= 0 || errno != ESRCH; milliseconds -= POLL_MS) {
        if (milliseconds <= 0)
            return false;
        poll(NULL, 0, POLL_MS);
    }
    return true;
}

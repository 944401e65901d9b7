/* Preloaded into scoped, it holds each child between clone and exec, just before the child marks
 * itself. It writes the file "held", and goes on once the file "release" exists. */
#include <fcntl.h>
#include <poll.h>
#include <sys/resource.h>
#include <unistd.h>

enum { PAUSE_MS = 2, MOST_PAUSES = 30000 };

int setrlimit64(__rlimit_resource_t resource, const struct rlimit64 *rlimits)
{
    if (resource == RLIMIT_LOCKS) {
        int held = open("held", O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
        if (write(held, "\n", 1) == 1)
            close(held);
        for (int i = 0; i < MOST_PAUSES && access("release", F_OK) < 0; i++)
            poll(NULL, 0, PAUSE_MS);
    }
    return prlimit64(0, resource, rlimits, NULL);
}

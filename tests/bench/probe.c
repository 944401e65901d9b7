/* probe MODE,NAME,FILE: a service that records its start and its SIGTERM.
 *   plain     exits at once on SIGTERM
 *   linger    takes 2 ms to exit and records that too, to expose overlapping stops
 *   stubborn  never exits
 *   escape    like plain, but leaves a double-forked setsid() grandchild behind */
#include "record.h"

#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void escape(void)
{
    if (fork() == 0) {
        setsid();
        if (fork() == 0) {
            record(EVENT_GRANDCHILD);
            for (;;)
                pause();
        }
        _exit(0);
    }
    wait(NULL);
}

int main(int argc, char **argv)
{
    if (argc < 2)
        return 2;
    const char *mode = record_open(argv[1]);
    if (strcmp(mode, "escape") == 0)
        escape();
    record_start_and_wait(SIGTERM);
    record(EVENT_TERM);
    while (strcmp(mode, "stubborn") == 0)
        pause();
    if (strcmp(mode, "linger") == 0) {
        usleep(2000);
        record(EVENT_EXIT);
    }
    return 0;
}

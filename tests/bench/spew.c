/* spew LINES,NAME,FILE: on SIGUSR1 writes LINES 100-byte lines to stdout, 640 to a write.
 * The last line ends in "END". */
#include "record.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { WIDTH = 100, BATCH = 640 };

int main(int argc, char **argv)
{
    static char batch[WIDTH * BATCH];
    if (argc < 2)
        return 2;
    long left = strtol(record_open(argv[1]), NULL, 10);
    for (size_t i = 0; i < sizeof batch; i++)
        batch[i] = i % WIDTH == WIDTH - 1 ? '\n' : 'a' + i % 26;
    record_start_and_wait(SIGUSR1);
    while (left > 0) {
        long lines = left < BATCH ? left : BATCH, size = lines * WIDTH;
        if ((left -= lines) == 0)
            memcpy(batch + size - 4, "END", 3);
        for (long done = 0, n; done < size; done += n)
            if ((n = write(STDOUT_FILENO, batch + done, size - done)) < 0)
                return 1;
    }
    pause();
}

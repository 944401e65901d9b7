/* A descriptor that can be written without waiting, whatever it is and whoever shares it. */
#ifndef OUTPUT_OUTLET_H
#define OUTPUT_OUTLET_H

#include <stdbool.h>
#include <sys/types.h>

enum outlet_kind {
    OUTLET_FILE,    /* always has room */
    OUTLET_PRIVATE, /* a pipe or device on a non-blocking description of our own */
    OUTLET_SHARED,  /* a pipe or device on a description whose flags are not ours to change */
    OUTLET_SOCKET,
    OUTLET_SYSLOG, /* one datagram for each line */
};

struct outlet {
    int fd; /* -1: closed */
    enum outlet_kind kind;
    bool is_terminal;
};

/* For the daemon's stdout or stderr. */
struct outlet outlet_borrow(int fd);
/* Takes over a non-blocking descriptor. */
struct outlet outlet_adopt(int fd);
/* False with errno. */
bool outlet_connect_syslog(struct outlet *outlet, const char *path);
void outlet_close(struct outlet *outlet);

/* As write(2) on a non-blocking descriptor. */
ssize_t outlet_write(const struct outlet *outlet, const char *bytes, size_t size);

#endif

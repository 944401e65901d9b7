/* Who has a TCP port, by /proc. */
#ifndef PROCESS_PORT_HOLDER_H
#define PROCESS_PORT_HOLDER_H

#include <sys/types.h>

struct port_holder {
    pid_t pid; /* 0 if we may not see it */
    uid_t uid; /* of the socket; -1 if that is not known either */
    char name[16];
};

/* Of several processes that share the socket: this one, else the one with the lowest pid. It looks
 * at every descriptor of the machine, so keep it for a port that is known to be in use. */
struct port_holder port_holder_find(unsigned port);

#endif

/* Free TCP ports for `port = NAME=auto`. Not for threads.
 *
 * A server binds its port long after the choice, and again at each restart. So ports are chosen
 * outside the range that the kernel hands out, and daemons keep each other off them by binding an
 * abstract socket that is named after the port. That name ends with its process, and like the port
 * it belongs to one network namespace. */
#ifndef BASE_PORT_H
#define BASE_PORT_H

#include <stdbool.h>

enum { PORT_HIGHEST = 65535, PORT_FIRST_AUTO = 20000 };

/* Whether a server could not bind it on all addresses, because of another socket. */
bool port_is_in_use(unsigned port);

/* A free port, reserved once. 0, with errno, if there is none. */
unsigned port_choose(void);
/* Reservations are counted. False if another daemon has the port, or for lack of resources. */
bool port_reserve(unsigned port);
void port_release(unsigned port);

#endif

/* One datagram of the sd_notify protocol. */
#ifndef RUNTIME_CHECK_NOTIFY_MESSAGE_H
#define RUNTIME_CHECK_NOTIFY_MESSAGE_H

#include "base/duration.h"

#include <stddef.h>
#include <sys/types.h>

struct notify_message {
    bool ready, reloading, heartbeat, trigger;
    usec_t watchdog;    /* a new period, NEVER for none; or 0 */
    pid_t main_pid;     /* or 0 */
    usec_t extension;   /* or 0 */
    const char *status; /* points into the datagram, and has no NUL at its end; or NULL */
    size_t status_length;
};

/* Unknown keys and bad values are ignored, as the protocol asks. */
struct notify_message notify_message_parse(const char *bytes, size_t size);

#endif

/* The last step of the daemon: stops its descendants that could be tied to no member. */
#ifndef RUNTIME_PROCESS_STRAYS_H
#define RUNTIME_PROCESS_STRAYS_H

#include "runtime/process/process.h"

struct strays {
    struct keeper_progress progress;
    ev_timer poll;
    usec_t kill_at;
    usec_t releases_until; /* how long killed trees that were released are waited for */
    bool hurried;          /* also before they are looked for */
    bool all_gone;
};

void strays_hurry(struct strays *strays);

#endif

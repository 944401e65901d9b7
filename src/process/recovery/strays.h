/* The last step of the daemon: stops its descendants that could be tied to no member. */
#ifndef PROCESS_RECOVERY_STRAYS_H
#define PROCESS_RECOVERY_STRAYS_H

#include "process/proc_tree.h"

struct strays {
    struct proc_manager_progress progress;
    ev_timer poll;
    usec_t kill_at;
    usec_t releases_until; /* how long killed trees that were released are waited for */
    bool hurried;          /* also before they are looked for */
    bool all_gone;
};

void strays_hurry(struct strays *strays);

#endif

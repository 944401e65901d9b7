/* What an open member holds so that the outside can start or restart it: its sockets, its watch
 * and its calendar. Most members have none, and every function here takes their NULL. */
#ifndef RUNTIME_TRIGGER_TRIGGERS_H
#define RUNTIME_TRIGGER_TRIGGERS_H

#include "core/host.h"
#include "runtime/dir_watch.h"
#include "runtime/trigger/sockets.h"

#include <time.h>

struct triggers;

/* What the triggers of all members share. */
struct trigger_sources {
    struct ev_loop *loop;
    struct dir_watch *dir_watch;
    struct sockets sockets;
    const char *control_socket; /* or NULL */
    /* Asked when a member's watched files have changed. True if it sees to the restart. */
    bool (*takes_change)(void *context, const struct member *member);
    void *context;
};

/* Makes what the member's spec names. Takes over the pending change and the schedule of
 * `previous`, which the caller frees. */
bool triggers_open(struct triggers **triggers, struct trigger_sources *sources,
                   struct member *member, const struct triggers *previous, struct error *error);
void triggers_free(struct triggers *triggers);

/* Call it when the member may have begun to stand by. */
void triggers_await_connection(struct triggers *triggers);

size_t triggers_socket_count(const struct triggers *triggers);
bool triggers_have_socket(const struct triggers *triggers, int fd);
int triggers_socket(const struct triggers *triggers, size_t index);
/* Or 0. */
time_t triggers_next_cron(const struct triggers *triggers);
/* As runtime_changed_file. */
const char *triggers_changed_file(const struct triggers *triggers);

json_t *triggers_save(const struct triggers *triggers, json_t *kept);
bool triggers_restore(struct triggers **triggers, struct trigger_sources *sources,
                      struct member *member, const json_t *saved, struct error *error);

#endif

/* supervisord's event listeners: services that read events on stdin and answer on stdout.
 * This is an observer of the core like any other. Without a listener in the tree it keeps nothing
 * and sets no timer. */
#ifndef SUPERVISORD_EVENTS_LISTENER_H
#define SUPERVISORD_EVENTS_LISTENER_H

#include "base/buffer.h"
#include "core/core.h"
#include "supervisord/event_type.h"

#include <jansson.h>

struct ev_loop;
struct listeners;
struct output;
struct state_map;

/* What the program `supervisord` sets. All of it must outlive the listeners. */
struct listeners_options {
    const char *identifier;      /* of the server, in each event's header */
    const struct member *hidden; /* no event tells of it */
    /* Gets what a listener prints on stdout. */
    void (*on_output)(void *context, const struct member *listener, const char *bytes, size_t size);
    void *context;
    bool posts_output; /* by listeners_post_output; `log_events` then counts for nothing */
};

/* NULL without memory. */
struct listeners *listeners_new(struct ev_loop *loop, struct output *output, struct host *host);
/* Before core_boot or core_resume. */
void listeners_observe(struct listeners *listeners, struct core *core);
/* After listeners_observe, and before core_boot. */
void listeners_configure(struct listeners *listeners, const struct listeners_options *options);
/* Queues an event that does not come from the tree. */
void listeners_post(struct listeners *listeners, enum event_type type,
                    const struct buffer *payload);
void listeners_post_output(struct listeners *listeners, const struct state_map *source,
                           bool is_stderr, const struct buffer *output);
/* After core_free. */
void listeners_free(struct listeners *listeners);

/* The stdin and stdout of a new main process of an event listener. Both are close-on-exec,
 * and the caller closes them once the child has its copies. */
bool listeners_connect(struct listeners *listeners, struct member *member, int ends[2],
                       struct error *error);
/* When that process has ended or could not be run. Harmless on any other member. */
void listeners_disconnect(struct listeners *listeners, const struct member *member);

/* A listener stops right after the programs whose end it wants to hear of. So while events wait
 * for it, its stop signal is held back for a moment, and sent later through the host. True if
 * that is done with this signal. */
bool listeners_hold_signal(struct listeners *listeners, const struct task *task, int signal,
                           enum signal_target target);

/* The SUPERVISOR_* variables, which name a process as its events do. */
void supervisord_each_variable(const struct spec_node *node,
                               void (*each)(void *context, const char *name, const char *value),
                               void *context);

/* For an upgrade: queues, serial numbers and pipes. Saving changes nothing, returns NULL without
 * memory, and appends to `descriptors` those that must survive the exec. Restore after the last
 * member_restore. */
json_t *listeners_save(const struct listeners *listeners, json_t *descriptors);
bool listeners_restore(struct listeners *listeners, const json_t *saved, struct error *error);

#endif

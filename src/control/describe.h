/* The parts that several answers share. Each adds to the open object or list of the client's
 * answer, and leaves out what a member of socket_group may not see. */
#ifndef CONTROL_DESCRIBE_H
#define CONTROL_DESCRIBE_H

#include "control/client.h"

struct log_line;

/* The clock is read once for a whole answer. */
struct view {
    struct client *client;
    struct control_host *host;
    struct buffer *out;
    usec_t now;
    bool counts_cpu; /* cpu_ms is a counter, which keeps the time of processes that have ended */
};

typedef void member_describer(const struct view *view, const struct member *member);

struct view view_of(struct client *client);
/* The one that describe_usage needs. */
struct view view_with_processes(struct client *client);
int64_t view_ms_until(const struct view *view, usec_t moment);

/* pid, release, uptime_ms, containment and config_changed. */
void describe_daemon(const struct view *view);
/* `members`: path, kind and state of `top` and all below it, and what `more` adds. */
void describe_members(const struct view *view, const struct member *top, member_describer *more);
/* What `status` always says of a member. */
void describe_status(const struct view *view, const struct member *member);
/* origin and argv. */
void describe_declaration(const struct view *view, const struct member *member);
/* process_count, cpu_ms and memory_bytes; and `processes`, if `listed`. */
void describe_usage(const struct view *view, const struct member *member, bool listed);

/* code or signal, for a status from wait(2). */
void describe_exit(struct buffer *out, int status);
/* code, message and phase. */
void describe_fault(struct client *client, const struct fault *fault);
/* A whole object, into the buffer `out`. */
void describe_line(void *out, const struct log_line *line);
/* A list of its last few lines; with `of_last_run`, none from before its last start. */
void describe_last_lines(const struct view *view, const char *key, const struct member *member,
                         bool of_last_run);

/* Why the member itself is unhealthy, with the failure behind that. It reads on from the path. */
void describe_health_in_words(const struct view *view, const struct member *member,
                              struct error *text);
/* The same as an item of a list: an object with `path` and `message`. */
void describe_unhealthy(const struct view *view, const struct member *member);

#endif

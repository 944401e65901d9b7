/* The read-only commands. Each has a file of its name, but `health` and `wait` are in status.c. */
#ifndef SCOPECTL_VIEWS_VIEWS_H
#define SCOPECTL_VIEWS_VIEWS_H

#include "scopectl/canvas.h"
#include "scopectl/client.h"
#include "scopectl/format.h"
#include "scopectl/snapshot.h"

void view_events(struct client *client);
void view_health(struct client *client);
void view_history(struct client *client);
void view_inspect(struct client *client);
void view_logs(struct client *client);
void view_metrics(struct client *client);
void view_status(struct client *client);
void view_timeline(struct client *client);
void view_wait(struct client *client);
void view_web(struct client *client);

/* Shared by logs.c and logs_since.c. The context is a struct line_format. */
void logs_put_line(struct client *client, const json_t *line, void *context);
/* A duration ago, or a date, a time of day or both: local unless it ends in Z. */
bool logs_parse_time(const char *text, int64_t *ms);
void logs_put_since(struct client *client, int64_t since, struct line_format *format);

/* member.c: `status` of one service or job. */

void member_view_put(struct canvas *out, const struct row *row);
/* One of the `processes` of an answer, without the end of its line. */
void member_view_put_process(struct canvas *out, const json_t *process);

#endif

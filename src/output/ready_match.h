/* ready = log:REGEX. Lines are matched as they are read, for a few milliseconds at most. What is
 * left waits in a backlog, and the logs that have one take turns, one for each turn of the loop. */
#ifndef OUTPUT_READY_MATCH_H
#define OUTPUT_READY_MATCH_H

#include "output/lines.h"

/* With `unfinished`, more of the last line may follow. */
void ready_match_feed(struct log *log, struct lines lines, bool unfinished);
/* The backlog is full, so the log's pipes should not be read. */
bool ready_match_is_behind(const struct log *log);
/* A last, longer turn: a service that printed its line and exited was ready. */
void ready_match_finish(struct log *log);

#endif

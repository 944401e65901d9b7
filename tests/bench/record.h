/* What the benchmark's services write down, for trial.py to read. */
#ifndef BENCH_RECORD_H
#define BENCH_RECORD_H

enum event { EVENT_START, EVENT_TERM, EVENT_EXIT, EVENT_GRANDCHILD };

/* Takes "MODE,NAME,FILE" (one word, so that it fits a #! line), and returns MODE. */
const char *record_open(char *argument);
void record(enum event event);
/* Records the start and sleeps until the signal, which is blocked first so that it is not missed.
 */
void record_start_and_wait(int number);

#endif

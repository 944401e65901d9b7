/* How processes behave in a history: well in fair weather, and else in every way that they can. */
#ifndef SIM_WEATHER_H
#define SIM_WEATHER_H

#include "machine.h"

/* About one process in `trouble` misbehaves in each way; 0 for none. */
void weather_set(const struct machine *machine, unsigned trouble);

/* Its program cannot be run, until the weather is set again. */
void weather_break(const struct member *member);

struct conduct weather_conduct(const struct process *process);
void weather_probe(struct probe *probe);
bool weather_refuses_open(const struct member *member);

#endif

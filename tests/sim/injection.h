/* Fault injection: decides at random whether a process crashes, hangs, ignores its signal or leaves
 * processes behind, and whether a probe or host.open fails. */
#ifndef SIM_INJECTION_H
#define SIM_INJECTION_H

#include "machine.h"

/* About one process in `fault_rate` misbehaves in each way; 0 for none. */
void injection_set_rate(const struct machine *machine, unsigned fault_rate);

/* The member's program cannot be run until the next injection_set_rate. */
void injection_break_program(const struct member *member);

struct behaviour injection_behaviour(const struct process *process);
void injection_probe(struct probe *probe);
bool injection_refuses_open(const struct member *member);

#endif

/* A fake host for the core, with a virtual clock and simulated processes. */
#ifndef SIM_MACHINE_H
#define SIM_MACHINE_H

#include "core/request.h"

enum { MOST_PROCESSES = 256, MOST_PROBES = 64, PATH_SIZE = 64 };

/* How one process is going to behave. Spans count from its start, or from its signal. */
struct behaviour {
    usec_t spawn_takes; /* 0: the spawn is answered inside the call */
    bool cannot_run;
    usec_t ready_after, exits_after;
    int status;
    usec_t stop_takes;     /* NEVER: it ignores the signal */
    usec_t leftovers_take; /* 0: it leaves none */
    usec_t kill_takes;
};

struct process {
    enum { UNUSED_SLOT, SPAWNING, ALIVE, LEFTOVERS, GONE } life;
    struct task *task; /* NULL once the core has released it */
    struct member *member;
    char path[PATH_SIZE], program[PATH_SIZE];
    enum task_role role;
    pid_t pid;
    struct behaviour behaviour;
    usec_t spawned_at, ready_at, exit_at, empty_at;
    usec_t asked_at; /* of its first signal to stop, or 0 */
    bool killed;
};

struct probe {
    struct member *member; /* NULL: a free slot */
    usec_t answer_at;
    bool passes;
};

/* Callbacks that decide how processes behave, and that observe the host's calls. Any but
 * `behaviour` may be NULL. */
struct machine_script {
    struct behaviour (*behaviour)(const struct process *process);
    /* Fills in `answer_at` and `passes`. */
    void (*probe)(struct probe *probe);
    bool (*refuses_open)(const struct member *member);

    void (*spawning)(const struct process *process);
    void (*ran)(const struct process *process);
    void (*signalling)(const struct process *process, int signal, enum signal_target target);
    void (*opened)(struct member *member, bool open);
    /* The core has broken the host's contract. */
    void (*broken)(const char *what, const struct member *member);
};

struct machine {
    struct host host;
    const struct machine_script *script;
    struct core *core;
    usec_t now;
    pid_t last_pid;
    size_t process_count, probe_count; /* no slot beyond these is in use */
    struct process processes[MOST_PROCESSES];
    struct probe probes[MOST_PROBES];
};

#define MACHINE_EACH_PROCESS(each, machine)           \
    for (struct process *each = (machine)->processes; \
         each < (machine)->processes + (machine)->process_count; each++)

void machine_init(struct machine *machine, const struct machine_script *script);
static inline bool process_exists(const struct process *process)
{
    return process->life == SPAWNING || process->life == ALIVE || process->life == LEFTOVERS;
}

/* The member's main process, if that lives. */
struct process *machine_main_of(struct machine *machine, const struct member *member);
/* Ends it now, with a wait(2) status. */
void machine_end(struct machine *machine, struct process *process, int status);

/* When a process or the core next does something, or NEVER. */
usec_t machine_next_moment(struct machine *machine);
/* Sets the clock, and tells the core all that has happened by then. It does not run the core. */
void machine_move_to(struct machine *machine, usec_t moment);

#endif

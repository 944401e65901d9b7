/* The core on a virtual clock, for tests that read as a script.
 *
 * A command's name says how its process behaves:
 *   run       lives until it is signalled; as a job or hook, succeeds at once
 *   slow...   takes 2 s to stop; as a job or hook, 2 s to succeed
 *   stubborn  ignores its signal; as a job or hook, never ends
 *   immortal  also takes a minute to die of SIGKILL
 *   leaves    leaves a process behind, which takes 1 s to stop
 *   fails...  exits with status 3 at once
 *   sluggish  takes 1 s to spawn
 *   missing   cannot be run
 * "At once" is 1 ms. */
#ifndef TESTS_CORE_FIXTURE_H
#define TESTS_CORE_FIXTURE_H

#include "../sim/machine.h"
#include "unit.h"

extern struct machine machine;
/* What the next probes by the host say. */
extern bool probes_pass;

struct answer {
    bool came;
    char cause[PATH_SIZE * 2]; /* "PATH:CODE", or "" */
    char errors[512];          /* "PATH:CODE:PHASE ..." */
    int exit_status;
    struct request *request;
};

struct spec *spec_of(const char *ini);
/* Both let 100 ms pass. `boot_quietly` also forgets what has happened. */
void boot(const char *ini);
void boot_quietly(const char *ini);
/* The teardown of every test: shuts down, and checks that nothing is left. */
void core_fixture_teardown(void);

void pass(usec_t span);
struct member *at(const char *path);
const char *state_of(const char *path);
const char *wait_of(const char *path);

/* These let 100 ms pass too. */
void crash(const char *path);
void exit_with(const char *path, int code);
void announce_ready(const char *path);
void shut_down(void);
const struct answer *ask_start(const char *path);
const struct answer *ask_stop(const char *path, usec_t grace);
const struct answer *ask_restart(const char *path);
const struct answer *ask_rolling(const char *path);
const struct answer *ask_reload(const char *ini);
const struct answer *ask_exec(const char *scope, const char *name, const char *program,
                              bool drains);

/* Its cause, or that it has not come. */
const char *outcome_of(const struct answer *answer);

/* Since the last call: "+PATH" a start, "-PATH" a stop signal, "!PATH" SIGKILL, "~PATH" a signal to
 * leftovers, and "PATH:PROGRAM" a hook. */
const char *happened(void);
/* Since the last call: "PATH:CODE:PHASE ..." */
const char *errors(void);

/* Pieces of a file. */
#define SERVICE(path, command) "[service:" path "]\ncommand = " command "\n"
#define JOB(path, command) "[job:" path "]\ncommand = " command "\n"
#define SCOPE(path) "[scope:" path "]\n"
#define ROOT "[scoped]\n"
#define KEY(text) text "\n"
#define LAZY KEY("autostart = no")

#define EXPECT(actual, expected) ck_assert_str_eq(actual, expected)
#define EXPECT_DONE(answer) EXPECT(outcome_of(answer), "")

#endif

/* How a program with another command line runs the daemon. It brings its own spec, and takes the
 * place of the daemon's messages and of its handling of signals. */
#ifndef SCOPED_FRONT_END_H
#define SCOPED_FRONT_END_H

#include "scoped/arguments.h"

struct daemon;

struct front_end {
    struct spec *spec; /* the daemon takes over this reference */
    struct output_hooks output;
    /* When all parts are there, and before any member starts. */
    bool (*start)(struct front_end *front_end, struct daemon *daemon, struct error *error);
    void (*signal)(struct front_end *front_end, int signal);
    /* After core_free and before the last flush, also if `start` was not reached. */
    void (*stop)(struct front_end *front_end);
};

#endif

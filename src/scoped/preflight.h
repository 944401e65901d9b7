/* The new binary's side of the preflight: the start-up that follows an upgrade's exec, run in a
 * child of the old daemon and ended before the loop would first turn.
 *
 *   scoped --try-upgrade [THE DAEMON'S ARGUMENTS]... <STATE */
#ifndef SCOPED_PREFLIGHT_H
#define SCOPED_PREFLIGHT_H

/* Prints the verdict and exits. */
_Noreturn void preflight_main(char **argv);

#endif

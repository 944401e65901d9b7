/* The other programs of this release. */
#ifndef SCOPECTL_SIBLING_H
#define SCOPECTL_SIBLING_H

#include "base/error.h"

/* Executes the program argv[0] that lies beside this one, else the one on the PATH. It returns only
 * after a failure. */
void sibling_execute(const char *const *argv, struct error *error);

#endif

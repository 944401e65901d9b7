/* Changes the terminal on stdin for `attach`, and undoes that however the process ends. */
#ifndef SCOPECTL_TTY_MODES_H
#define SCOPECTL_TTY_MODES_H

#include <stdbool.h>
#include <stddef.h>

enum { DETACH_KEY = 0x1d }; /* Ctrl-] */

/* Unless `raw`, the terminal still edits and echoes lines, and DETACH_KEY ends one. False if stdin
 * is no terminal. */
bool tty_modes_enter(bool raw);
/* Notes what the program's output does to the screen, for tty_modes_restore to undo. */
void tty_modes_observe(const char *bytes, size_t size);
void tty_modes_restore(void);

#endif

/* The [supervisord] section. */
#ifndef CONFIG_SUPERVISORD_GLOBALS_H
#define CONFIG_SUPERVISORD_GLOBALS_H

#include "config/supervisord/reader.h"

/* Before the programs, which take their environment and log directory from it. */
void globals_translate(struct translation *translation, struct section *root);

#endif

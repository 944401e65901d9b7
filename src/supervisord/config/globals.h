/* The [supervisord] section. */
#ifndef SUPERVISORD_CONFIG_GLOBALS_H
#define SUPERVISORD_CONFIG_GLOBALS_H

#include "supervisord/config/reader.h"

/* Before the programs, which take their environment and log directory from it. */
void globals_translate(struct translation *translation, struct section *root);

#endif

/* Reads the files of supervisord 4.2 into a native document.
 *
 *     python_ini -> reader (expansion, types) -> program (one section) -> groups (order, paths) */
#ifndef SUPERVISORD_CONFIG_DIALECT_H
#define SUPERVISORD_CONFIG_DIALECT_H

#include "config/config.h"

extern const struct config_dialect supervisord_dialect;

#endif

/* Files of NAME=value lines. */
#ifndef CONFIG_DOTENV_H
#define CONFIG_DOTENV_H

#include "config/document.h"

/* The assignments as `env` entries, in the load's arena. Reports what is wrong. */
struct entry *dotenv_read(struct load *load, const struct source *source);

#endif

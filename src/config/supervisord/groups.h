/* Puts the programs into supervisord's groups, and writes those in order of priority. */
#ifndef CONFIG_SUPERVISORD_GROUPS_H
#define CONFIG_SUPERVISORD_GROUPS_H

#include "config/supervisord/reader.h"

void groups_translate(struct translation *translation);

#endif

/* Puts the programs into supervisord's groups, and writes those in order of priority. */
#ifndef SUPERVISORD_CONFIG_GROUPS_H
#define SUPERVISORD_CONFIG_GROUPS_H

#include "supervisord/config/reader.h"

void groups_translate(struct translation *translation);

#endif

/* Migrates the state that release 0.1.0 writes to format 2.
 *
 * Both formats are fixed, and this turns JSON into JSON without any of the daemon's types. So a
 * renamed identifier, a new enum value or a new field needs no change here. */
#ifndef UPGRADE_FORMAT_1_H
#define UPGRADE_FORMAT_1_H

#include "protocol/records.h"

/* Writes every record but the daemon's, which it returns. NULL if `old` is damaged or memory is
 * short. It takes `old` apart, and the caller still frees it. */
json_t *format_1_migrate(json_t *old, struct record_writer *writer);

#endif

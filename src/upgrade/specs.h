/* A spec as it runs, as records: one for the whole, and then one for each node. The files that it
 * came from may say something else by now. */
#ifndef UPGRADE_SPECS_H
#define UPGRADE_SPECS_H

#include "protocol/records.h"
#include "spec/spec.h"

/* `scope` is the path under which a transient spec is attached; NULL for the declared one. */
void specs_save(const struct spec *spec, const char *scope, struct record_writer *writer);
/* `saved` is a "spec" or "transient_spec" record, and `records` are those that follow it. */
struct spec *specs_read(const json_t *saved, struct records *records, struct error *error);

#endif

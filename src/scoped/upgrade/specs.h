/* A spec as it runs, as JSON. The files that it came from may say something else by now. */
#ifndef SCOPED_UPGRADE_SPECS_H
#define SCOPED_UPGRADE_SPECS_H

#include "base/error.h"
#include "spec/spec.h"

#include <jansson.h>

/* NULL without memory. */
json_t *specs_save(const struct spec *spec);
struct spec *specs_read(const json_t *saved, struct error *error);

#endif

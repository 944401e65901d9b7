/* Where supervisord and supervisorctl look for their file if -c names none. */
#ifndef SUPERVISORD_SEARCH_H
#define SUPERVISORD_SEARCH_H

#include "base/buffer.h"
#include "base/error.h"

/* Puts the first that exists into `path`, which begins empty. */
bool search_for_configuration(struct buffer *path, struct error *error);

#endif

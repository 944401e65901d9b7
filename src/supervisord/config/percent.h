/* Python's `text % names`: %(program_name)s, %(process_num)02d and %%. */
#ifndef SUPERVISORD_CONFIG_PERCENT_H
#define SUPERVISORD_CONFIG_PERCENT_H

#include "base/buffer.h"
#include "base/error.h"
#include "supervisord/config/python.h"

struct percent_value {
    const char *text; /* NULL: it is a number */
    int64_t number;
};

struct percent {
    /* Says in `error` why there is no such name. */
    bool (*find)(void *context, struct slice name, struct percent_value *value,
                 struct error *error);
    void *context;
    size_t limit; /* on the length of the result */
    /* Set if a %s without a name was kept as written. Python would put all the names there. */
    bool kept_nameless;
};

bool percent_expand(struct percent *percent, const char *text, struct buffer *out,
                    struct error *error);

#endif

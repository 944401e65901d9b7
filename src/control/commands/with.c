#include "control/transient.h"

const struct command command_with = {
    .name = "with",
    .required = TAKES_FILE | TAKES_ARGV,
    .optional = TAKES_PATH | TAKES_DIRECTORY | TAKES_ENV,
    .run = transient_run,
    .release = operation_release,
    .awaited = operation_awaited,
    .on_input = transient_on_input,
};

#include "control/transient.h"

const struct command command_exec = {
    .name = "exec",
    .required = TAKES_PATH | TAKES_ARGV,
    .optional = TAKES_DRAIN,
    .run = transient_run,
    .release = operation_release,
    .awaited = operation_awaited,
    .on_input = transient_on_input,
};

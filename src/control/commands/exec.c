#include "control/work.h"

const struct command command_exec = {
    .name = "exec",
    .required = TAKES_PATH | TAKES_ARGV,
    .optional = TAKES_DRAIN,
    .run = work_run,
    .release = operation_release,
    .awaited = operation_awaited,
    .hear = work_hear,
};

#include "control/work.h"

const struct command command_with = {
    .name = "with",
    .required = TAKES_FILE | TAKES_ARGV,
    .optional = TAKES_PATH | TAKES_DIRECTORY | TAKES_ENV,
    .run = work_run,
    .release = operation_release,
    .awaited = operation_awaited,
    .hear = work_hear,
};

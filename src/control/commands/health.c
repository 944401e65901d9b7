#include "control/answer.h"
#include "control/command.h"

static void run_health(const struct call *call)
{
    const struct member *culprit = member_find_unhealthy(call->member);
    struct buffer *out = answer_begin(call->client, !culprit);
    emit_flag(out, "healthy", !culprit);
    if (culprit) {
        enum member_state state = member_state(culprit);
        answer_begin_error(out, fault_code_name(FAULT_UNHEALTHY), "%s is %s", culprit->spec->path,
                           state == STATE_RUNNING   ? "failing its health check"
                           : state == STATE_BACKOFF ? "waiting to be restarted"
                                                    : member_state_name(state));
        emit_text(out, "path", culprit->spec->path);
        emit_object_end(out);
    }
    emit_line_end(out);
}

const struct command command_health = {
    .name = "health",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_health,
};

#include "control/answer.h"
#include "control/command.h"

static const char *describe_trouble(const struct member *culprit)
{
    enum member_state state = member_state(culprit);
    if (state == STATE_RUNNING)
        return culprit->spec->kind == SPEC_JOB ? "still running" : "failing its health check";
    return state == STATE_BACKOFF ? "waiting to be restarted" : member_state_name(state);
}

static void run_health(const struct call *call)
{
    const struct member *culprit = member_find_unhealthy(call->member);
    struct buffer *out = answer_begin(call->client, !culprit);
    json_writer_flag(out, "healthy", !culprit);
    if (culprit) {
        answer_begin_error(out, fault_code_name(FAULT_UNHEALTHY), "%s is %s", culprit->spec->path,
                           describe_trouble(culprit));
        json_writer_text(out, "path", culprit->spec->path);
        json_writer_object_end(out);
    }
    json_writer_line_end(out);
}

const struct command command_health = {
    .name = "health",
    .optional = TAKES_PATH,
    .reads_only = true,
    .run = run_health,
};

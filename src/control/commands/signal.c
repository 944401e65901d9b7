#include "control/answer.h"
#include "control/command.h"

static void run_signal(const struct call *call)
{
    size_t count = core_signal(call->member, call->signal, TARGET_MAIN);
    if (count == 0) {
        answer_refuse(call->client, fault_code_name(FAULT_NOT_RUNNING),
                      "%s has no process to signal: it is %s", call->member->spec->path,
                      member_state_name(member_state(call->member)));
        return;
    }
    struct buffer *out = answer_begin(call->client, true);
    json_writer_number(out, "signalled", (int64_t)count);
    json_writer_line_end(out);
}

const struct command command_signal = {
    .name = "signal",
    .required = TAKES_PATH | TAKES_SIGNAL,
    .run = run_signal,
};

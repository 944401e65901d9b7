/* identify: which daemon this is, at a cost that does not grow with its tree. */
#include "control/answer.h"
#include "control/command.h"
#include "core/status.h"

#include <unistd.h>

static void run_identify(const struct call *call)
{
    const struct spec *spec = member_spec_owner(core_root(call->control->daemon.core));
    struct buffer *out = answer_begin(call->client, true);
    json_writer_number(out, "pid", getpid());
    if (spec->source_count > 0 && !spec->sources[0].is_pattern)
        json_writer_text(out, "file", spec->sources[0].path);
    if (call->control->daemon.host->is_project)
        json_writer_flag(out, "project", true);
    json_writer_line_end(out);
}

const struct command command_identify = {
    .name = "identify",
    .reads_only = true,
    .run = run_identify,
};
